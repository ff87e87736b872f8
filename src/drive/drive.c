/* A tape drive's LUN (SSC-4): its commands, its lock, and what resets do to it. */
#include "internal.h"

#include <stdlib.h>

static bool only_allows(const uint8_t *cdb)
{
    return (cdb[4] & 0x03) == 0;
}

enum { WRITES = CMD_NEEDS_READY, READS = CMD_NEEDS_READY | CMD_READS };

// clang-format off
#define EIGHT_BYTES 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff

static const struct command commands[] = {
    {OP_REWIND, NO_ACTION, ssc_rewind, READS, NO_LENGTH, {0x01}},
    {OP_FORMAT_MEDIUM, NO_ACTION, ssc_format_medium, WRITES, NO_LENGTH, {0x03, 0x0f}},
    {OP_READ_BLOCK_LIMITS, NO_ACTION, ssc_read_block_limits, CMD_ANY_RESERVATION, NO_LENGTH, {0}},
    {OP_READ, NO_ACTION, ssc_read, READS, NO_LENGTH, {0x03, 0xff, 0xff, 0xff}},
    {OP_WRITE, NO_ACTION, ssc_write, WRITES, NO_LENGTH, {0x01, 0xff, 0xff, 0xff}},
    {OP_SET_CAPACITY, NO_ACTION, ssc_set_capacity, WRITES, NO_LENGTH, {0x01, 0, 0xff, 0xff}},
    {OP_WRITE_FILEMARKS, NO_ACTION, ssc_write_filemarks, WRITES, NO_LENGTH, {0x01, 0xff, 0xff, 0xff}},
    {OP_SPACE_6, NO_ACTION, ssc_space, READS, NO_LENGTH, {0x0f, 0xff, 0xff, 0xff}},
    {OP_VERIFY, NO_ACTION, ssc_verify, READS, NO_LENGTH, {0x3d, 0xff, 0xff, 0xff}, 1},
    {OP_ERASE, NO_ACTION, ssc_erase, WRITES, NO_LENGTH, {0x03}},
    {OP_LOAD_UNLOAD, NO_ACTION, ssc_load_unload, CMD_NEEDS_DEVICE, NO_LENGTH, {0x01, 0, 0, 0x07}},
    {OP_PREVENT_ALLOW_MEDIUM_REMOVAL, NO_ACTION, ssc_prevent_allow, 0, NO_LENGTH, {0, 0, 0, 0x03},
     0, only_allows},
    {OP_LOCATE_10, NO_ACTION, ssc_locate, READS, NO_LENGTH, {0x07, 0, 0xff, 0xff, 0xff, 0xff, 0, 0xff}},
    {OP_READ_POSITION, NO_ACTION, ssc_read_position, READS, NO_LENGTH, {0x1f, 0, 0, 0, 0, 0, 0xff, 0xff}},
    {OP_REPORT_DENSITY_SUPPORT, NO_ACTION, ssc_report_density_support, CMD_ANY_RESERVATION,
     ALLOCATION(7, 2), {0x03, 0, 0, 0, 0, 0, 0xff, 0xff}},
    {OP_ALLOW_OVERWRITE, NO_ACTION, ssc_allow_overwrite, WRITES, NO_LENGTH, {0, 0x0f, 0xff, EIGHT_BYTES}},
    {OP_READ_ATTRIBUTE, NO_ACTION, ssc_read_attribute, READS, ALLOCATION(10, 4),
     {0x1f, 0, 0, 0, 0xff, 0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x01}},
    {OP_WRITE_ATTRIBUTE, NO_ACTION, ssc_write_attribute, WRITES, PARAMETERS(10, 4),
     {0x01, 0, 0, 0, 0, 0, 0xff, 0, 0, 0xff, 0xff, 0xff, 0xff}},
    {OP_SPACE_16, NO_ACTION, ssc_space, READS, NO_LENGTH, {0x0f, 0, 0, EIGHT_BYTES}},
    {OP_LOCATE_16, NO_ACTION, ssc_locate, READS, NO_LENGTH, {0x3b, 0, 0xff, EIGHT_BYTES}},
    {OP_SECURITY_PROTOCOL_IN, NO_ACTION, ssc_security_protocol_in, CMD_READS, ALLOCATION(6, 4),
     {0xff, 0xff, 0xff, 0, 0, 0xff, 0xff, 0xff, 0xff}, 4},
    {OP_SECURITY_PROTOCOL_OUT, NO_ACTION, ssc_security_protocol_out, 0, PARAMETERS(6, 4),
     {0xff, 0xff, 0xff, 0, 0, 0xff, 0xff, 0xff, 0xff}, 4},
};
// clang-format on

static void lock_drive(struct drive *drive, struct task *task)
{
    if (pthread_mutex_trylock(&drive->lock.mutex) != 0) {
        if (task)
            task_will_block(task);
        pthread_mutex_lock(&drive->lock.mutex);
    }
    drive_forget_evicted(drive);
    drive_refresh_view(drive);
    drive->compressed_on_entry = drive->modes.compress;
}

static void unlock_drive(struct drive *drive)
{
    atomic_store_explicit(&drive->published_partition, drive->partition, memory_order_relaxed);
    atomic_store_explicit(&drive->published_object, drive->at.object, memory_order_relaxed);
    atomic_store_explicit(&drive->published_file, drive->at.file, memory_order_relaxed);
    atomic_store_explicit(&drive->published_mount, drive->mount, memory_order_release);
    pthread_mutex_unlock(&drive->lock.mutex);
}

struct drive_status drive_status(struct lun *lun, uint64_t mount)
{
    struct drive *drive = lun->device;
    struct drive_status status = {0};
    unsigned keys = drive->published_keys;
    if (drive->published_mount == mount) {
        status = (struct drive_status){(unsigned)drive->published_partition,
                                       drive->published_object, drive->published_file};
        keys |= keys >> PUBLISHED_UNTIL_UNLOAD_SHIFT;
    }
    status.encrypts = keys & PUBLISHED_ENCRYPTS;
    status.decrypts = keys & PUBLISHED_DECRYPTS;
    return status;
}

static bool enter(struct task *task)
{
    struct drive *drive = drive_of(task);
    for (;;) {
        lock_drive(drive, task);
        drive_set_current_host(task);
        struct verdict verdict = drive->view.available;
        if (verdict.refusal != MUST_WAIT ||
            !(task->command->flags & (CMD_NEEDS_READY | CMD_NEEDS_DEVICE)))
            return true;
        unlock_drive(drive);
        if (!task_sleep(task, verdict.until))
            return false;
    }
}

static void leave(struct task *task)
{
    displaced_observe(task);
    drive_mark_written(drive_of(task));
    unlock_drive(drive_of(task));
}

static void flush_unasked(struct drive *drive)
{
    struct error error;
    if (drive->tape && tape_is_dirty(drive->tape) && !tape_flush(drive->tape, &error))
        drive_note_failed_flush(drive, &error);
}

static struct hosts preventers(struct lun *lun)
{
    const struct drive *drive = lun->device;
    struct drive_view view;
    chassis_view(drive->chassis, drive->number, &view);
    return view.preventers;
}

static void forget(struct lun *lun, const struct hosts *hosts)
{
    struct drive *drive = lun->device;
    struct hosts all = preventers(lun);
    bool prevents = false;
    FOR_EACH_HOST (host, &all)
        prevents |= hosts_has(hosts, host);
    if (!prevents)
        return;
    lock_drive(drive, NULL);
    flush_unasked(drive);
    drive_element_end_prevention(chassis_lock(drive->chassis), drive->number, hosts);
    chassis_finish(drive->chassis, NULL);
    unlock_drive(drive);
}

/* A reset restores the default modes. Only a loss of power also moves the tape. */
static void reset(struct lun *lun, enum reset kind)
{
    struct drive *drive = lun->device;
    lock_drive(drive, NULL);
    flush_unasked(drive);
    drive->modes = drive_default_modes;
    drive->overwrite = OVERWRITE_NEVER;
    drive->partition_page[0] = 0;
    keys_follow_reset(drive, kind);
    FOR_EACH (host, drive->hosts)
        host->protection = (struct block_protection){PROTECTION_NONE};
    drive_pin_hosts(drive);
    if (kind == RESET_POWER) {
        drive->powered_at = clock_ms();
        drive->write_errors = drive->read_errors = 0;
        drive_park(drive);
        drive_element_power_on(chassis_lock(drive->chassis), drive->number);
        chassis_finish(drive->chassis, NULL);
    }
    unlock_drive(drive);
}

static const struct lun_ops ops = {
    .commands = commands,
    .command_count = COUNT(commands),
    .mode_pages = drive_mode_pages,
    .mode_page_count = COUNT(drive_mode_pages),
    .log_pages = drive_log_pages,
    .log_page_count = COUNT(drive_log_pages),
    .enter = enter,
    .leave = leave,
    .ready = drive_ready,
    .forget = forget,
    .reset = reset,
    .preventers = preventers,
    .reset_logs = drive_reset_logs,
    .dump = drive_dump,
    .header = drive_header,
    .header_fault = drive_header_fault,
    .set_header = drive_set_header,
};

struct lun *drive_create(struct chassis *chassis, unsigned number)
{
    const struct library_settings *settings = &chassis->library->settings;
    struct drive *drive = xcalloc(1, sizeof *drive);
    pthread_mutex_init(&drive->lock.mutex, NULL);
    drive->lock.park = drive_park_for_robot;
    drive->lock.taken_by = displaced_note_own_move;
    drive->chassis = chassis;
    drive->model = settings->drives[number].model;
    drive->number = number;
    drive->modes = drive_default_modes;
    drive->powered_at = clock_ms();
    drive->lun = (struct lun){
        .ops = &ops,
        .device = drive,
        .type = DEVICE_TAPE,
        .model = &drive->model->device,
        .identity = drive_identity(settings, number),
        .attached_changer = settings->prevent_model == PREVENT_ATTACHED_CHANGER,
    };
    chassis->drive_locks[number] = &drive->lock;
    target_add_lun(chassis->target, lun_of_drive(settings->changer_lun, number), &drive->lun);
    return &drive->lun;
}

void drive_destroy(struct lun *lun)
{
    struct drive *drive = lun->device;
    drive_park(drive);
    keys_follow_reset(drive, RESET_POWER);
    lun_release(lun);
    pthread_mutex_destroy(&drive->lock.mutex);
    free(drive);
}
