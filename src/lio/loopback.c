/* The initiator's side of a loopback export: the SCSI devices that it gives this machine. */
#include "internal.h"

#include "vsmc/scsi.h"

#include <fcntl.h>
#include <scsi/sg.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#define DEVICES "/sys/bus/scsi/devices"

/* tcm_loop scans a LUN only once, when it is linked. It reports no failure, and allows no
 * rescan. */
void loopback_check(struct change_set *changes, const char *group, const char *host, unsigned lun)
{
    char address[32]; /* HOST:CHANNEL:TARGET */
    if (changes->failed || !configfs_get(group, "address", address, sizeof address))
        return;
    AUTO_FREE char *device = xprintf("%s:%u", address, lun);
    if (!configfs_any(DEVICES, device))
        changes_refuse(
            changes,
            "the kernel has no device for LUN %u of %s; if it was deleted, unexport first, "
            "and otherwise see tcmu-runner's log",
            lun, host);
}

static int open_changer(const char *group)
{
    char address[32];
    if (!configfs_get(group, "address", address, sizeof address))
        return -1;
    AUTO_GLOB found = configfs_matching(DEVICES "/%s:*/scsi_generic/sg*", address);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        char type[8];
        if (!configfs_get(found.gl_pathv[i], "device/type", type, sizeof type) ||
            strtol(type, NULL, 10) != DEVICE_CHANGER)
            continue;
        AUTO_FREE char *path = xprintf("/dev%s", strrchr(found.gl_pathv[i], '/'));
        return open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    }
    return -1;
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

/* Each LUN that is added makes LIO raise REPORTED LUNS DATA HAS CHANGED on the earlier LUNs. The st
 * driver clears a drive's unit attention when it opens the drive, but the changer's would fail the
 * user's first command. LIO's unit attention comes before any that the library raises. A changer
 * that existed before this export must keep the library's, so only one is cleared there. */
void loopback_settle(const char *group, bool new_changer)
{
    enum { ATTENTIONS_AT_MOST = 8 };
    AUTO_CLOSE int fd = open_changer(group);
    for (unsigned left = new_changer ? ATTENTIONS_AT_MOST : 1; fd >= 0 && left > 0; left--)
        if (!take_attention(fd))
            break;
}
