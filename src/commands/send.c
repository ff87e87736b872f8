/* `vsmc send`: one SCSI command, for a test that must not depend on the client that it tests. */
#include "../cli/cli.h"

#include "vsmc/link.h"

#include <errno.h>
#include <stdlib.h>

static bool read_cdb(struct invocation *call, struct link_request *request)
{
    uint64_t lun;
    size_t size = 0;
    char text[8 * CDB_MAX] = "";
    bool fits = true;
    if (!parse_number(call_word(call, 0), UINT8_MAX, &lun))
        return FAIL_USAGE(&call->error, "\"%.20s\" is not a LUN: use 0 to 255", call_word(call, 0));
    for (size_t i = 1; call_word(call, i); i++)
        fits &= TEXT_APPEND(text, "%s ", call_word(call, i));
    AUTO_FREE uint8_t *cdb = hex_parse(text, &size, &call->error);
    if (!cdb) {
        error_prefix(&call->error, "the CDB");
        return false;
    }
    if (!fits || size == 0 || size != cdb_length(cdb[0]))
        return FAIL_USAGE(&call->error, "a CDB that starts with %02x has %zu bytes", cdb[0],
                          cdb_length(cdb[0]));
    request->lun = (uint32_t)lun;
    memcpy(request->cdb, cdb, size);
    return true;
}

static bool report(FILE *out, const struct link_response *response, const uint8_t *data,
                   struct error *error)
{
    enum { BYTES_A_LINE = 16 };
    for (size_t i = 0; i < response->size; i++)
        fprintf(out, "%02x%c", data[i],
                (i + 1) % BYTES_A_LINE == 0 || i + 1 == response->size ? '\n' : ' ');
    fflush(out);
    char words[160] = "";
    struct sense sense = sense_decode(response->sense);
    if (response->status == STATUS_CHECK_CONDITION)
        sense_describe(&sense, words, sizeof words);
    return response->status == STATUS_GOOD ||
           FAIL(error, "%s%s%s", status_name(response->status), words[0] ? " " : "", words);
}

bool run_send(struct invocation *call)
{
    struct link_request request = {.kind = LINK_COMMAND, .room = TRANSFER_MAX};
    struct link_request hello = {.flags = LINK_SCANNED, .argument = TRANSPORT_RUN};
    struct link_response response;
    size_t size = 0;
    if (!read_cdb(call, &request))
        return false;
    AUTO_FREE uint8_t *out = call_option(call, "data")
                                 ? hex_parse(call_option(call, "data"), &size, &call->error)
                                 : NULL;
    if (call_option(call, "data") && !out) {
        error_prefix(&call->error, "--data");
        return false;
    }

    AUTO_FREE char *dir = call_state_dir(call);
    AUTO_FREE uint8_t *in = xcalloc(TRANSFER_MAX, 1);
    AUTO_CLOSE int fd = link_open(dir, call_host(call), hello, NULL, &call->error);
    if (fd < 0)
        return false;
    if (!link_send(fd, &request, &(struct iovec){out, size}, 1, -1) ||
        !link_receive(fd, &response, &(struct iovec){in, TRANSFER_MAX}, 1))
        return FAIL(&call->error, "the library stopped before it had answered: %s",
                    strerror(errno));
    return report(call->out, &response, in, &call->error);
}
