/* Setting the web port's password, for `loratnc password` and for setup. */
#ifndef LORATNC_CLI_PASSWORD_H
#define LORATNC_CLI_PASSWORD_H

#include "base/password.h"

/* Asks twice, with no echo, until both agree. False if the first answer is empty. */
bool password_ask(char password[PASSWORD_SIZE]);
bool password_store(const char *path, const char *password, struct problem *problem);

#endif
