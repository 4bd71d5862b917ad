/* The owner's login: the password check, and the cookie that stands for it afterwards. */
#ifndef LORATNC_PORT_WEB_LOGIN_H
#define LORATNC_PORT_WEB_LOGIN_H

#include "port/web/web.h"

/* Both arguments must outlive it. */
struct login *login_create(struct web *web, const char *password_file);
/* Here and below, `login` may be NULL. */
void login_destroy(struct login *login);
bool login_is_owner(struct login *login, const struct http_request *request);

void login_status(struct login *login, json_t *status);

#endif
