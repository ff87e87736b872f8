/* The drive's log pages (SSC-4 8.2). The counters start again when a cartridge is loaded. */
#include "internal.h"

static uint64_t current_alerts(const struct drive *drive)
{
    return drive->alerts | drive->view.alerts;
}

uint64_t drive_alerts(const struct drive *drive)
{
    return tape_alert_field(current_alerts(drive));
}

/* The counters of the page that the task asks for, since that page was last reset. */
static struct counters logged(const struct task *task)
{
    const struct counters *now = &drive_of(task)->this_load;
    const struct counters *then = &drive_of(task)->at_reset[task->cdb[2] % LOG_CODES];
    return (struct counters){
        now->from_host - then->from_host,           now->to_medium - then->to_medium,
        now->from_medium - then->from_medium,       now->to_host - then->to_host,
        now->blocks_written - then->blocks_written, now->blocks_read - then->blocks_read,
        now->write_errors - then->write_errors,     now->read_errors - then->read_errors,
    };
}

void drive_reset_logs(struct lun *lun, uint8_t code)
{
    struct drive *drive = lun->device;
    for (unsigned page = 0; page < LOG_CODES; page++)
        if (code == 0 || code == page)
            drive->at_reset[page] = drive->this_load;
}

static void error_counters(struct log_writer *writer, uint64_t bytes, uint64_t errors)
{
    enum { BYTES_PROCESSED = 5, UNCORRECTED = 6 };
    for (unsigned code = 0; code < BYTES_PROCESSED; code++)
        log_counter(writer, code, 4, 0); /* nothing is ever corrected or retried */
    log_counter(writer, BYTES_PROCESSED, 8, bytes);
    log_counter(writer, UNCORRECTED, 4, errors);
}

static void write_errors(struct task *task, struct log_writer *writer)
{
    error_counters(writer, logged(task).from_host, logged(task).write_errors);
}

static void read_errors(struct task *task, struct log_writer *writer)
{
    error_counters(writer, logged(task).to_host, logged(task).read_errors);
}

static void sequential_access(struct task *task, struct log_writer *writer)
{
    struct drive *drive = drive_of(task);
    log_counter(writer, 0x0000, 8, logged(task).from_host);
    log_counter(writer, 0x0001, 8, logged(task).to_medium);
    log_counter(writer, 0x0002, 8, logged(task).from_medium);
    log_counter(writer, 0x0003, 8, logged(task).to_host);
    if (drive_tape(drive)) {
        uint64_t warning = early_warning_at(drive, drive->partition);
        log_value(writer, 0x0004, 4, partition_used(drive, drive->partition) / MEGABYTE);
        log_value(writer, 0x0005, 4, warning / MEGABYTE);
        log_value(writer, 0x0006, 4,
                  (partition_capacity(drive, drive->partition) - warning) / MEGABYTE);
        log_value(writer, 0x0007, 4, drive->at.bytes / MEGABYTE);
    }
    log_value(writer, 0x0100, 8, drive->view.needs_cleaning);
}

/* Page 11h, DT Device Status, with the very high frequency data of ADC-3 6.1.2. */
static void device_status(struct task *task, struct log_writer *writer)
{
    enum { INXTN = 0x80, RAA = 0x20, MPRSNT = 0x10, MSTD = 0x04, MTHRD = 0x02, MOUNTED = 0x01 };
    enum { IDLE, CLEANING, LOADING, POLL_EVERY_MS = 500 };
    static const uint8_t states[][2] = {
        [DRIVE_EMPTY] = {RAA, IDLE},
        [DRIVE_LOADING] = {INXTN | MPRSNT | MSTD, LOADING},
        [DRIVE_LOADED] = {MPRSNT | MSTD | MTHRD | MOUNTED, IDLE},
        [DRIVE_EJECTED] = {RAA | MPRSNT, IDLE},
        [DRIVE_CLEANING] = {MPRSNT | MSTD | MTHRD, CLEANING},
    };
    struct drive *drive = drive_of(task);
    const struct key_set *keys = keys_in_force(drive);
    uint8_t data[4] = {bit_if(hosts_any(&drive->view.unload_preventers), 7) |
                           bit_if(drive->view.state == DRIVE_LOADED, 5) |
                           bit_if(drive->modes.compress, 4) | bit_if(drive_is_protected(drive), 3) |
                           bit_if(drive->view.needs_cleaning, 2) | bit_if(true, 0),
                       states[drive->view.state][0], states[drive->view.state][1],
                       bit_if(keys->encryption || keys->decryption, 4) | bit_if(drive->alerts, 0)};
    log_bytes(writer, 0x0000, data, sizeof data);
    put_be16(data, POLL_EVERY_MS);
    log_bytes(writer, 0x0001, data, 2);
}

static void alert_response(struct task *task, struct log_writer *writer)
{
    log_alert_response(writer, current_alerts(drive_of(task)));
}

static void device_statistics(struct task *task, struct log_writer *writer)
{
    enum { MS_AN_HOUR = 3600 * 1000 };
    const struct drive *drive = drive_of(task);
    log_value(writer, 0x0000, 4, drive->view.loads);
    log_value(writer, 0x0001, 4, drive->view.cleanings);
    log_value(writer, 0x0002, 4, (clock_ms() - drive->powered_at) / MS_AN_HOUR);
    log_value(writer, 0x000d, 4, drive->view.loads);
    log_value(writer, 0x000e, 4, drive->write_errors);
    log_value(writer, 0x000f, 4, drive->read_errors);
    log_text(writer, 0x0040, strlen(drive->lun.identity.serial), drive->lun.identity.serial);
    log_text(writer, 0x0041, strlen(drive->lun.identity.serial), drive->lun.identity.serial);
    log_bytes(writer, 0x0080, &(uint8_t){hosts_any(&drive->view.unload_preventers)}, 1);
}

/* Each amount takes two parameters: whole megabytes, and the bytes that are left over. */
static void data_compression(struct task *task, struct log_writer *writer)
{
    struct counters counters = logged(task);
    const uint64_t amounts[] = {counters.to_host, counters.from_medium, counters.from_host,
                                counters.to_medium};
    log_counter(writer, 0x0000, 2, percent(counters.to_host, counters.from_medium));
    log_counter(writer, 0x0001, 2, percent(counters.from_host, counters.to_medium));
    for (unsigned i = 0; i < COUNT(amounts); i++) {
        log_counter(writer, 2 + 2 * i, 4, amounts[i] / MEGABYTE);
        log_counter(writer, 3 + 2 * i, 4, amounts[i] % MEGABYTE);
    }
    /* The standard page, 1Bh, has one more parameter than the vendors' page 32h. */
    if ((task->cdb[2] & 0x3f) == 0x1b)
        log_value(writer, 0x0100, 1, drive_of(task)->modes.compress);
}

/* Pages 33h and 34h count servo events, corrections and retries, of which there are none. */
static void mechanical_errors(struct task *task, struct log_writer *writer)
{
    unsigned count = (task->cdb[2] & 0x3f) == 0x33 ? 0x12 : 0x1f;
    for (unsigned code = 0; code < count; code++)
        log_counter(writer, code, 2, 0);
}

/* Page 37h rates the drive, the cartridge and the interfaces: 1 is the best condition, and 0 is
 * unknown. A cartridge's rating worsens by one for each error in its life. */
static void condition(struct task *task, struct log_writer *writer)
{
    struct drive *drive = drive_of(task);
    const struct wear *stored = &drive->view.cartridge.wear;
    uint64_t errors = (uint64_t)stored->write_errors + stored->read_errors +
                      drive->wear.write_errors + drive->wear.read_errors;
    log_value(writer, 0x0000, 1, 1U + drive->view.needs_cleaning);
    log_value(writer, 0x0001, 1, drive_tape(drive) ? 1 + errors : 0);
    for (unsigned code = 0x0010; code <= 0x0012; code++) /* the ports */
        log_value(writer, code, 1, 1);
    log_value(writer, 0x001a, 1, 1); /* the library's interface */
}

/* The efficiency of reading and of writing, as a percentage times 65,536. It is always 100%,
 * because an emulated tape never has to stop and back up. */
static void efficiency(struct task *task, struct log_writer *writer)
{
    (void)task;
    log_value(writer, 0x03d0, 4, 100 << 16);
    log_value(writer, 0x04d0, 4, 100 << 16);
}

static void transfers(struct task *task, struct log_writer *writer)
{
    struct counters counters = logged(task);
    log_counter(writer, 0x0000, 8, counters.blocks_written);
    log_counter(writer, 0x0001, 8, counters.from_host / KIB);
    log_counter(writer, 0x0002, 8, counters.blocks_read);
    log_counter(writer, 0x0003, 8, counters.to_host / KIB);
    log_counter(writer, 0x0005, 6, counters.to_medium / KIB);
    log_counter(writer, 0x0007, 6, counters.from_medium / KIB);
}

static void drive_usage(struct task *task, struct log_writer *writer)
{
    const struct drive_view *view = &drive_of(task)->view;
    log_value(writer, 0x0006, 3, view->loads);
    log_value(writer, 0x000a, 2, view->cleanings);
    log_value(writer, 0x0011, 1, view->needs_cleaning);
}

static void tape_alerts(struct task *task, struct log_writer *writer)
{
    struct drive *drive = drive_of(task);
    log_tape_alerts(writer, current_alerts(drive));
    /* Reading the page clears the flags, but only if the host received all of them. A host that
     * first asks only for the page's length must not lose the flags. */
    if (!writer->defaults && writer->first <= 1 && reply_size(&task->reply) == task->reply.length)
        drive->alerts = 0;
}

const struct log_page drive_log_pages[23] = {
    {0x02, 0, write_errors},
    {0x03, 0, read_errors},
    {0x0c, 0, sequential_access},
    {0x0d, 0, log_temperature},
    {0x11, 0, device_status},
    {0x12, 0, alert_response},
    {0x14, 0, device_statistics},
    {0x17, 0, log_volume_statistics},
    {0x1b, 0, data_compression},
    {0x2e, 0, tape_alerts},
    {0x30, 0, log_tape_usage},
    {0x31, 0, log_tape_capacity},
    {0x32, 0, data_compression},
    {0x33, 0, mechanical_errors},
    {0x34, 0, mechanical_errors},
    {0x37, 0, condition},
    {0x37, 0x40, condition},
    {0x37, 0x51, efficiency},
    {0x37, 0x80, condition},
    {0x37, 0x91, efficiency},
    {0x38, 0, transfers},
    {0x3c, 0, drive_usage},
    {0x3d, 0, log_subsystem_statistics},
};
