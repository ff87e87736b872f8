/* Sends one of a capture's commands, and only if it just reads. */
#include "internal.h"

static bool only_reads(const uint8_t *cdb)
{
    static const uint8_t opcodes[] = {
        OP_INQUIRY,           OP_MODE_SENSE_6,        OP_MODE_SENSE_10, OP_LOG_SENSE,
        OP_READ_BLOCK_LIMITS, OP_READ_ELEMENT_STATUS, OP_MAINTENANCE_IN};
    return memchr(opcodes, cdb[0], sizeof opcodes) != NULL;
}

/* Fixed or descriptor format. */
enum { RETRIES = 8 };

static struct sense sense_of(const struct port_answer *answer)
{
    const uint8_t *data = answer->sense;
    if (answer->status != STATUS_CHECK_CONDITION)
        return (struct sense){0};
    return (data[0] & 0x7e) == 0x72 ? (struct sense){data[1] & 0x0f, get_be16(data + 2)}
                                    : sense_decode(data);
}

size_t probe_ask(struct probe *probe, const uint8_t cdb[CDB_MAX], size_t room)
{
    struct port_answer *answer = &probe->answer;
    for (unsigned tries = 0; !probe->lost && only_reads(cdb) && tries < RETRIES; tries++) {
        *answer = (struct port_answer){0};
        memset(probe->data, 0, sizeof probe->data);
        probe->lost = !probe->port->ask(probe->port, cdb, probe->data, room, answer, probe->error);
        struct sense sense = sense_of(answer);
        if (probe->lost || sense.key == KEY_UNIT_ATTENTION)
            continue;
        probe->replies->refuses[cdb[0]] |= sense.code == ASC_INVALID_COMMAND_OPERATION_CODE;
        return answer->status == STATUS_GOOD || sense.key == KEY_RECOVERED_ERROR
                   ? MIN(answer->size, room)
                   : 0;
    }
    return 0;
}

void probe_note_gap(struct probe *probe, const char *what, unsigned code)
{
    char *gaps = probe->replies->gaps;
    text_append(gaps, sizeof probe->replies->gaps, "%s%s", gaps[0] ? ", " : "", what);
    if (code != UNSET)
        text_append(gaps, sizeof probe->replies->gaps, " %02Xh", code);
}
