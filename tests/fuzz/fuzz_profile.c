/* The input as settings with profiles and models of their own. If they are accepted, the library
 * must survive every command, and a capture. */
#include "support/fuzz.h"

#include "vsmc/capture.h"

#include <stdlib.h>

static void send_everything(struct nexus *nexus, unsigned lun)
{
    static uint8_t in[4 * KIB];
    for (unsigned opcode = 0; opcode <= UINT8_MAX; opcode++) {
        struct task task = {
            .nexus = nexus, .lun = lun, .cdb = {(uint8_t)opcode}, .reply = {in, sizeof in}};
        target_execute(&task);
    }
    /* Whatever MODE SENSE returns goes back in. */
    struct task sense = {.nexus = nexus,
                         .lun = lun,
                         .cdb = {OP_MODE_SENSE_10, 0, 0x3f, 0xff, [7] = 0x10},
                         .reply = {in, sizeof in}};
    target_execute(&sense);
    struct task select = {.nexus = nexus,
                          .lun = lun,
                          .cdb = {OP_MODE_SELECT_10, 0x10},
                          .out = in,
                          .out_size = reply_size(&sense.reply)};
    put_be16(select.cdb + 7, select.out_size);
    target_execute(&select);
}

static void exercise(const struct config *config, struct daemon *daemon)
{
    struct error error;
    struct nexus *nexus = target_attach(daemon_target(daemon), TRANSPORT_RUN, "a", true, &error);
    struct port port = port_in_process(nexus, config->library.changer_lun);
    struct captured_replies *changer = replies_capture(&port, DEVICE_CHANGER, &error);
    port.lun = lun_of_drive(config->library.changer_lun, 0);
    struct captured_replies *drive = replies_capture(&port, DEVICE_TAPE, &error);
    if (changer)
        free(capture_settings(changer, &drive, drive != NULL, &error));
    replies_free(changer);
    replies_free(drive);
    for (unsigned lun = 0; lun < 2; lun++)
        send_everything(nexus, lun);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    AUTO_FREE char *text = input_as_text(data, size);
    /* These name files, take time, or answer in the library's place. */
    if (!text || strstr(text, "faults") || strstr(text, "image") || strstr(text, "_ms"))
        return 0;
    struct config *config = config_load(&(struct config_source){"fuzz.conf", text}, &error);
    if (config &&
        config->library.count[ELEMENT_SLOT] + config->library.count[ELEMENT_MAILSLOT] < 300) {
        config->sync = SYNC_NEVER;
        struct daemon *daemon = daemon_open(config, scratch_folder(), DAEMON_START, &error);
        if (daemon)
            exercise(config, daemon);
        daemon_close(daemon);
    }
    config_free(config);
    return 0;
}
