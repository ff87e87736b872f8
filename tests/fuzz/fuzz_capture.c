/* A device that answers oddly. The capture reads a real library through a port that changes the
 * answers: each record is the number of a command, what to do, an offset (2 bytes), and bytes. */
#include "support/fuzz.h"

#include "vsmc/capture.h"

#include <stdlib.h>

enum edit { OVERWRITE, CUT, REFUSE, LOSE, STATUS, CHANGE_COUNT };

struct meddler {
    struct port real;
    struct input input;
    unsigned asked;
};

static bool ask_and_meddle(const struct port *port, const uint8_t cdb[CDB_MAX], uint8_t *data,
                           size_t room, struct port_answer *answer, struct error *error)
{
    struct meddler *meddler = port->context;
    struct input input = meddler->input;
    struct input record;
    unsigned number = meddler->asked++;
    meddler->real.ask(&meddler->real, cdb, data, room, answer, error);
    while (next_record(&input, &record)) {
        if (take_number(&record, 1) != number)
            continue;
        enum edit change = take_number(&record, 1) % CHANGE_COUNT;
        size_t at = take_number(&record, 2) % (room + 1);
        size_t size = MIN(record.size, room - at);
        if (change == LOSE)
            return FAIL(error, "it is gone");
        if (change == STATUS) {
            answer->status = (uint8_t)take_number(&record, 1);
            continue;
        }
        take_bytes(&record, change == REFUSE ? answer->sense : data + at,
                   change == REFUSE ? SENSE_SIZE : size);
        answer->status = change == REFUSE ? STATUS_CHECK_CONDITION : answer->status;
        answer->size = change == CUT ? at : MAX(answer->size, at + size);
    }
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct nexus *nexus; /* nothing that is sent changes the library */
    struct error error;
    if (!nexus)
        nexus = target_attach(daemon_target(small_library(3)), TRANSPORT_RUN, "a", true, &error);
    struct meddler meddler = {port_in_process(nexus, 0), {data, size}};
    struct port port = {ask_and_meddle, "odd", .context = &meddler};
    struct captured_replies *plain = replies_capture(&meddler.real, DEVICE_CHANGER, &error);
    struct captured_replies *changer = replies_capture(&port, DEVICE_CHANGER, &error);
    meddler.real.lun = 1;
    struct captured_replies *drive = replies_capture(&port, DEVICE_TAPE, &error);
    struct captured_replies *plain_drive = replies_capture(&meddler.real, DEVICE_TAPE, &error);
    if (changer) {
        AUTO_FREE char *report = NULL;
        size_t report_size;
        FILE *out = xmemstream(&report, &report_size);
        capture_compare(changer, plain, "", out);
        replies_report(changer, out);
        if (drive)
            capture_compare(drive, plain_drive, "drive 0, ", out);
        fclose(out);
        char *settings = capture_settings(changer, &drive, drive != NULL, &error);
        if (!settings && strstr(error.text, "syntax error"))
            broken("%s", error.text);
        free(settings);
    }
    replies_free(plain);
    replies_free(plain_drive);
    replies_free(changer);
    replies_free(drive);
    return 0;
}
