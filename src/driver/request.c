#include "driver/request.h"

enum {
    MAX_ATTEMPTS = 3,
};

/* Three of these outlast the bootloader of a board that resets when its port is opened. */
static const double answer_timeout_s = 1.0;
static const double search_timeout_s = 0.3;

static void write_and_wait(struct request *request)
{
    request->attempts++;
    modem_await(request->modem, request->searching ? search_timeout_s : answer_timeout_s);
    modem_write(request->modem, request->bytes, request->length);
}

void request_send(struct request *request)
{
    request->attempts = 0;
    write_and_wait(request);
}

void request_heard(struct request *request)
{
    request->baud_is_right = true;
    request->searching = false;
}

bool request_retry(struct request *request)
{
    if (request->attempts >= MAX_ATTEMPTS)
        return false;
    write_and_wait(request);
    return true;
}

void request_timed_out(struct request *request, const char *firmware)
{
    if (!request->searching && request_retry(request))
        return;
    if (request->baud_is_right) {
        modem_fail(request->modem, "the modem has stopped answering. Check its cable and supply.");
    } else if (modem_try_next_baud(request->modem)) {
        request->searching = true;
        request_send(request);
    } else {
        modem_fail(request->modem, "the modem does not answer. Check that it runs the %s firmware.",
                   firmware);
    }
}
