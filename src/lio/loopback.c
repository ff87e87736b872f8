/* The initiator's side of a loopback export: the SCSI devices that it gives this machine. */
#include "internal.h"

#include "vsmc/scsi.h"

#include <fcntl.h>
#include <scsi/sg.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#define DEVICES "/sys/bus/scsi/devices"

/* `address` is the portal group's HOST:CHANNEL:TARGET. */
static bool has_device(const char *address, unsigned lun)
{
    AUTO_FREE char *name = xprintf("%s:%u", address, lun);
    return any_match(DEVICES, name);
}

/* tcm_loop scans a LUN once, as it is linked, and says nothing if that fails. */
void loopback_scan(struct change_set *changes, const char *group, const char *host, unsigned lun)
{
    char address[32];
    if (changes->failed || !get_attribute(group, "address", address, sizeof address) ||
        has_device(address, lun))
        return;
    AUTO_FREE char *adapter =
        xprintf("/sys/class/scsi_host/host%.*s", (int)strcspn(address, ":"), address);
    AUTO_FREE char *place = xprintf("0 %s %u", strrchr(address, ':') + 1, lun);
    set_attribute(changes, adapter, "scan", place);
    if (!has_device(address, lun))
        refuse_change(changes,
                      "the kernel found no device at LUN %u of %s; tcmu-runner's log says if it "
                      "can't reach the library",
                      lun, host);
}

static int open_changer(const char *group)
{
    char address[32];
    if (!get_attribute(group, "address", address, sizeof address))
        return -1;
    AUTO_GLOB found = matching(DEVICES "/%s:0/scsi_generic/sg*", address);
    if (found.gl_pathc == 0)
        return -1;
    AUTO_FREE char *path = xprintf("/dev%s", strrchr(found.gl_pathv[0], '/'));
    return open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
}

static bool take_attention(int fd)
{
    enum { TIMEOUT_MS = 10000 };
    uint8_t cdb[6] = {OP_TEST_UNIT_READY};
    uint8_t sense[SENSE_SIZE] = {0};
    sg_io_hdr_t request = {.interface_id = 'S',
                           .dxfer_direction = SG_DXFER_NONE,
                           .cmd_len = sizeof cdb,
                           .cmdp = cdb,
                           .mx_sb_len = sizeof sense,
                           .sbp = sense,
                           .timeout = TIMEOUT_MS};
    return ioctl(fd, SG_IO, &request) == 0 && request.status == STATUS_CHECK_CONDITION &&
           sense_decode(sense).key == KEY_UNIT_ATTENTION;
}

/* Each LUN that is added makes LIO raise REPORTED LUNS DATA HAS CHANGED on those before it. The st
 * driver takes a drive's as it opens, but the changer's would fail the user's first command. It
 * comes before any of the library's own, which a changer that was there before must keep. */
void loopback_settle(const char *group, bool new_changer)
{
    enum { ATTENTIONS_AT_MOST = 8 };
    AUTO_CLOSE int fd = open_changer(group);
    for (unsigned left = new_changer ? ATTENTIONS_AT_MOST : 1; fd >= 0 && left > 0; left--)
        if (!take_attention(fd))
            break;
}
