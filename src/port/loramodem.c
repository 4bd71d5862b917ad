#include "port/loramodem.h"

size_t loramodem_signal_report(const struct signal_report *signal,
                               uint8_t frame[LORAMODEM_REPORT_SIZE])
{
    (void)signal, (void)frame;
    return 0;
}
void loramodem_command(struct loramodem_session *session, const struct ltnc_kiss_frame *frame)
{
    (void)session, (void)frame;
}
