/* The log pages about the loaded cartridge (SSC-4 8.2.8, and the LTO vendors' own). */
#include "internal.h"

typedef uint64_t partition_measure(const struct drive *drive, unsigned partition);

static void log_partitions(struct log_writer *writer, unsigned code, const struct drive *drive,
                           partition_measure *measure, size_t size)
{
    uint8_t data[PARTITIONS_MAX * 12] = {0};
    uint8_t *next = data;
    for (unsigned i = 0; i < tape_medium(drive->tape)->partition_count; i++, next += 4 + size) {
        next[0] = (uint8_t)(3 + size);
        put_be16(next + 2, i);
        /* A four-byte value is a size in megabytes, and a six-byte value is an object's number. */
        put_be(next + 4, size,
               size == 4 ? MIN(measure(drive, i) / MEGABYTE, UINT32_MAX - 1) : measure(drive, i));
    }
    log_bytes(writer, code, data, (size_t)(next - data));
}

/* If the partition has no encrypted block this is NO_OBJECT, all ones, which the page defines as
 * "none". */
static uint64_t first_encrypted(const struct drive *drive, unsigned partition)
{
    return tape_medium(drive->tape)->first_encrypted[partition];
}

/* The first unencrypted object after an encrypted one isn't tracked. The page defines all ones as
 * "none", and one less as "not known". */
static uint64_t first_plain_after_that(const struct drive *drive, unsigned partition)
{
    return first_encrypted(drive, partition) == NO_OBJECT ? NO_OBJECT : NO_OBJECT - 1;
}

static uint64_t data_sets(const struct drive *drive, uint64_t bytes)
{
    unsigned size = media_at(drive->view.cartridge.media)->data_set;
    return bytes / size + (bytes % size > 0);
}

/* Appends parameters 1 to 11, which Volume Statistics (17h) and Tape Usage (30h) share. The counts
 * of retries and suspended operations are always 0. */
static void log_usage(struct drive *drive, struct log_writer *writer)
{
    static const uint8_t sizes[] = {4, 8, 4, 2, 2, 2, 8, 4, 2, 2, 2};
    const struct cartridge *cartridge = &drive->view.cartridge;
    uint64_t values[COUNT(sizes)] = {0};
    if (drive_tape(drive)) {
        values[0] = cartridge->loads;
        values[1] = data_sets(drive, tape_medium(drive->tape)->bytes_written);
        values[3] = (uint64_t)cartridge->wear.write_errors + drive->wear.write_errors;
        values[6] = data_sets(drive, tape_medium(drive->tape)->bytes_read);
        values[8] = (uint64_t)cartridge->wear.read_errors + drive->wear.read_errors;
    }
    for (unsigned i = 0; i < COUNT(sizes); i++)
        log_value(writer, i + 1, sizes[i], values[i]);
}

void log_tape_usage(struct task *task, struct log_writer *writer)
{
    log_usage(drive_of(task), writer);
}

void log_volume_statistics(struct task *task, struct log_writer *writer)
{
    struct drive *drive = drive_of(task);
    const struct cartridge *cartridge = &drive->view.cartridge;
    const struct counters *load = &drive->this_load;
    log_value(writer, 0x0000, 1, drive_tape(drive) != NULL); /* the page is valid */
    if (!drive_tape(drive))
        return;

    const struct medium *medium = tape_medium(drive->tape);
    uint64_t used = 0;
    for (unsigned i = 0; i < medium->partition_count; i++)
        used += partition_used(drive, i);
    log_usage(drive, writer);
    log_value(writer, 0x000c, 2, load->write_errors);
    log_value(writer, 0x000d, 2, load->read_errors);
    log_value(writer, 0x000e, 4, load->from_host / MEGABYTE);
    log_value(writer, 0x000f, 4, load->to_host / MEGABYTE);
    log_value(writer, 0x0010, 8, medium->bytes_written / MEGABYTE);
    log_value(writer, 0x0011, 8, medium->bytes_read / MEGABYTE);
    log_value(writer, 0x0012, 2, percent(load->from_host, load->to_medium));
    log_value(writer, 0x0013, 2, percent(load->to_host, load->from_medium));
    log_value(writer, 0x0016, 4, cartridge->capacity / MEGABYTE);
    log_value(writer, 0x0017, 4, used / MEGABYTE);
    log_text(writer, 0x0040, 32, cartridge->barcode);
    log_text(writer, 0x0042, 32, cartridge_label(cartridge));
    log_text(writer, 0x0043, 8, "VSMC");
    log_value(writer, 0x0080, 1, cartridge->protect);
    log_value(writer, 0x0081, 1, cartridge->worm);
    log_value(writer, 0x0082, 1, false); /* it was never too hot */
    log_value(writer, 0x0101, 4,
              (uint64_t)cartridge->wear.beginning_passes + drive->wear.beginning_passes);
    log_value(writer, 0x0102, 4,
              (uint64_t)cartridge->wear.middle_passes + drive->wear.middle_passes);
    log_partitions(writer, 0x0200, drive, first_encrypted, 6);
    log_partitions(writer, 0x0201, drive, first_plain_after_that, 6);
    log_partitions(writer, 0x0202, drive, partition_capacity, 4);
    log_partitions(writer, 0x0203, drive, partition_used, 4);
    log_partitions(writer, 0x0204, drive, partition_remaining, 4);
}

void log_tape_capacity(struct task *task, struct log_writer *writer)
{
    static partition_measure *const measures[] = {partition_remaining, partition_capacity};
    struct drive *drive = drive_of(task);
    unsigned count = drive_tape(drive) ? tape_medium(drive->tape)->partition_count : 0;
    for (unsigned i = 0; i < 4; i++)
        log_value(writer, i + 1, 4, i % 2 < count ? measures[i / 2](drive, i % 2) / MIB : 0);
}

void log_subsystem_statistics(struct task *task, struct log_writer *writer)
{
    struct drive *drive = drive_of(task);
    const struct medium *medium = drive_tape(drive) ? tape_medium(drive->tape) : NULL;
    log_value(writer, 0x0020, 4, medium ? drive->view.cartridge.loads : 0);
    log_value(writer, 0x0021, 8, medium ? medium->bytes_written / MEGABYTE : 0);
    log_value(writer, 0x0022, 8, medium ? medium->bytes_read / MEGABYTE : 0);
    log_value(writer, 0x0040, 4, drive->view.loads);
    log_value(writer, 0x0060, 4, drive->view.cleanings);
    log_value(writer, 0x0063, 4, drive->view.loads_since_cleaning);
}
