/* Protects a tape from a host that doesn't know that it was moved.
 *
 * When the operator, another host or a loss of power reloads a drive, the tape is at its beginning.
 * One unit attention says so, and it fails one write at most. A driver such as Linux's st then goes
 * on, if only with the filemark at close, and that ends the data at the beginning of the tape.
 *
 * So the drive notes which hosts have opened it: st does that with TEST UNIT READY and then READ
 * BLOCK LIMITS. After a reload, such a host must open the drive again, or go to a known position,
 * before it writes. Programs that send their own commands see the sense, and are not affected. */
#include "internal.h"

static bool writes(const struct task *task)
{
    return task->cdb[0] == OP_WRITE || task->cdb[0] == OP_WRITE_FILEMARKS;
}

static bool goes_to_known_position(const uint8_t *cdb)
{
    if (cdb[0] == OP_SPACE_6 || cdb[0] == OP_SPACE_16)
        return (cdb[1] & 0x0f) == SPACE_END_OF_DATA;
    return cdb[0] == OP_REWIND || cdb[0] == OP_LOCATE_10 || cdb[0] == OP_LOCATE_16;
}

/* A write that is the first command of a new nexus may come from a driver that opened the drive
 * before a restart. But if another session of the same initiator has put the tape where it is, the
 * position is no accident. */
static bool outlived_a_restart(const struct task *task)
{
    const struct drive *drive = drive_of(task);
    return writes(task) && task->sense.key == KEY_UNIT_ATTENTION &&
           task->sense.code == ASC_POWER_ON_OR_RESET_OCCURRED &&
           drive->positioned_by != nexus_initiator(task->nexus);
}

/* Whether the drive turned the command down before it wrote anything. */
static bool was_refused(const struct task *task)
{
    uint8_t key = task->sense.key;
    if (task->status != STATUS_CHECK_CONDITION)
        return task->status == STATUS_RESERVATION_CONFLICT;
    return key == KEY_ILLEGAL_REQUEST || key == KEY_DATA_PROTECT || key == KEY_NOT_READY ||
           key == KEY_UNIT_ATTENTION;
}

void displaced_observe(const struct task *task)
{
    struct drive *drive = drive_of(task);
    struct drive_host *host = drive_host_of(drive, task->nexus);
    uint8_t opcode = task->cdb[0];
    bool good = task->status == STATUS_GOOD;
    bool opens = host->probed && opcode == OP_READ_BLOCK_LIMITS;
    host->probed = good && opcode == OP_TEST_UNIT_READY;
    if (good && (goes_to_known_position(task->cdb) || opcode == OP_LOAD_UNLOAD))
        drive->positioned_by = nexus_initiator(task->nexus);
    if (outlived_a_restart(task)) {
        host->mount = NEVER;
        host->opened = true;
    } else if (good && opcode == OP_LOAD_UNLOAD) {
        host->opened = host->in_file = false;
    } else if (good && (opens || goes_to_known_position(task->cdb))) {
        host->opened |= opens;
        host->mount = drive->mount;
        host->in_file = false;
    } else if (writes(task) && !was_refused(task) && host->mount == drive->mount) {
        bool marked = good && opcode == OP_WRITE_FILEMARKS && get_be24(task->cdb + 2) > 0;
        host->in_file = !marked && (host->in_file || opcode == OP_WRITE);
    }
}

/* A host that had the cartridge moved knows of the move, so it no longer counts as having the drive
 * open. The exception is a host in the middle of a file: another of its programs is writing, and
 * doesn't know. */
void displaced_note_own_move(struct drive_lock *lock, const struct nexus *nexus)
{
    struct drive_host *host = drive_host_of((struct drive *)lock, nexus);
    host->opened &= host->in_file;
}

bool displaced_check(struct task *task)
{
    struct drive *drive = drive_of(task);
    struct drive_host *host = drive->host;
    if (!host->opened || host->mount == drive->mount)
        return true;
    bool loses_objects = drive->at.object < tape_end(drive->tape, drive->partition).object;
    bool splits_a_file = host->in_file && writes(task);
    /* Writing here harms nothing, and what follows on this tape will be the host's own work. */
    if (!loses_objects && !splits_a_file) {
        host->mount = drive->mount;
        host->in_file = false;
        return true;
    }
    task_explain(task,
                 "the tape was reloaded while this host had it open; open it again, or rewind");
    return task_fail(task, KEY_ILLEGAL_REQUEST, ASC_COMMAND_SEQUENCE_ERROR);
}
