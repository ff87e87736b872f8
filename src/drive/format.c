/* Partitions (SSC-4 7.1, 8.3.4). A host describes the partitions that it wants in mode page 11h,
 * and FORMAT MEDIUM makes them. */
#include "internal.h"

enum { FDP = 0x80, SDP = 0x40, IDP = 0x20, PSUM = 0x18, POFM = 0x04 };
enum { SIZES_AT = 8, THE_REST = 0xffff, GIGABYTES = 9 };

static unsigned most_partitions(const struct drive *drive)
{
    unsigned most = media_at(drive->model->native)->max_partitions;
    if (drive->view.state == DRIVE_LOADED)
        most = MIN(most, media_at(drive->view.cartridge.media)->max_partitions);
    return most;
}

static size_t page_size(const struct drive *drive)
{
    const struct page *page = page_find(&drive->lun.model->mode_pages, 0x11, 0);
    return page ? MIN(MAX(page->size, SIZES_AT), PARTITION_PAGE_MAX) : SIZES_AT;
}

static uint64_t power_of_ten(unsigned exponent)
{
    uint64_t value = 1;
    while (exponent-- > 0)
        value *= 10;
    return value;
}

static void describe_partitions(struct drive *drive, uint8_t *page)
{
    unsigned count = tape_medium(drive->tape)->partition_count;
    /* A small cartridge would round to nothing in gigabytes. */
    unsigned units = GIGABYTES;
    while (units > 0 && drive->view.cartridge.capacity / power_of_ten(units) < 1000)
        units--;
    page[3] = (uint8_t)(count - 1);
    page[6] = (uint8_t)units;
    for (unsigned i = 0; i < count && SIZES_AT + 2 * i < page_size(drive); i++)
        put_be16(page + SIZES_AT + 2 * (size_t)i,
                 MIN(MAX(partition_capacity(drive, i) / power_of_ten(units), 1), THE_REST));
}

void partition_page_show(const struct lun *lun, enum page_control control, uint8_t *page)
{
    struct drive *drive = lun->device;
    size_t size = page_size(drive);
    if (control == PAGE_CHANGEABLE) {
        memcpy(page + 3, (uint8_t[]){0xff, FDP | SDP | IDP | PSUM, 0, 0x0f}, 4);
        memset(page + SIZES_AT, 0xff, size - SIZES_AT);
    } else if (control == PAGE_CURRENT && drive->partition_page[0]) {
        memcpy(page + 2, drive->partition_page + 2, size - 2);
    } else {
        memcpy(page + 2,
               (uint8_t[]){(uint8_t)(most_partitions(drive) - 1), 0, IDP | PSUM | POFM, 0x03,
                           GIGABYTES},
               5);
        if (control == PAGE_CURRENT && drive_tape(drive))
            describe_partitions(drive, page);
    }
}

static unsigned partitions_wanted(const struct drive *drive, const uint8_t *page)
{
    return page[4] & FDP ? MIN(2, most_partitions(drive)) : page[3] + 1U;
}

size_t partition_page_check(const struct lun *lun, const uint8_t *page)
{
    if (__builtin_popcount(page[4] & (FDP | SDP | IDP)) > 1)
        return 4;
    return partitions_wanted(lun->device, page) > most_partitions(lun->device) ? 3 : 0;
}

void partition_page_apply(struct lun *lun, const uint8_t *page)
{
    struct drive *drive = lun->device;
    memcpy(drive->partition_page, page, page_size(drive));
}

/* Returns the size that the host asked for, or 0 if the partition is to share the remaining space.
 * A size that suits a real cartridge of this kind, but not this smaller one, is cut down so that
 * LTFS can format it. */
static uint64_t size_wanted(const struct drive *drive, const uint8_t *page, unsigned partition)
{
    unsigned psum = (page[4] & PSUM) >> 3;
    uint64_t unit = power_of_ten(psum == 3 ? page[6] & 0x0fU : 3 * psum);
    uint16_t field = get_be16(page + SIZES_AT + 2 * (size_t)partition);
    if (!(page[4] & IDP) || field == THE_REST)
        return 0;
    const struct cartridge *cartridge = &drive->view.cartridge;
    uint64_t size = MIN(MAX(field, 1U), INT64_MAX / PARTITIONS_MAX / unit) * unit;
    bool shrinks = field <= 1 || size >= cartridge->capacity; /* 1 asks for the smallest size */
    if (shrinks && size < media_at(cartridge->media)->capacity)
        return MIN(size, cartridge->capacity / PARTITIONS_MAX);
    return size;
}

/* Works out the size of each partition from the page that the host sent. Returns false if the
 * partitions don't fit the cartridge. */
static bool lay_out(const struct drive *drive, unsigned count, uint64_t sizes[PARTITIONS_MAX])
{
    uint64_t left = drive->view.cartridge.capacity;
    unsigned sharing = 0;
    for (unsigned i = 0; i < count; i++) {
        sizes[i] = size_wanted(drive, drive->partition_page, i);
        sharing += sizes[i] == 0;
        if (sizes[i] > left)
            return false;
        left -= sizes[i];
    }
    for (unsigned i = 0; i < count; i++)
        if (sizes[i] == 0)
            sizes[i] = left / MAX(sharing, 1);
    return left >= sharing;
}

static bool may_format(struct task *task)
{
    const struct drive *drive = drive_of(task);
    bool holds_data = false;
    for (unsigned i = 0; i < tape_medium(drive->tape)->partition_count; i++)
        holds_data |= partition_used(drive, i) > 0;
    bool guarded = drive->view.cartridge.worm ||
                   (drive->modes.append_only && drive->overwrite != OVERWRITE_FORMAT);
    if (drive->partition != 0 || drive->at.object != 0)
        return task_fail(task, KEY_ILLEGAL_REQUEST, ASC_POSITION_PAST_BEGINNING_OF_MEDIUM);
    return drive_check_writable(task) && (!holds_data || !guarded || drive_refuse_overwrite(task));
}

static void make_partitions(struct task *task, unsigned count, const uint64_t sizes[PARTITIONS_MAX])
{
    struct drive *drive = drive_of(task);
    struct error error;
    task_will_block(task);
    if (!tape_format(drive->tape, count, sizes, &error))
        drive_write_failed(task, &error, 0);
    drive->partition_page[0] = 0;
    drive->overwrite = OVERWRITE_NEVER;
}

void ssc_format_medium(struct task *task)
{
    enum { DEFAULT_FORMAT, PARTITION_MEDIUM, DEFAULT_THEN_PARTITION };
    struct drive *drive = drive_of(task);
    unsigned format = task->cdb[2] & 0x0f;
    if (format > DEFAULT_THEN_PARTITION) {
        task_bad_cdb(task, 2, 3);
        return;
    }
    if (!may_format(task) || !drive_flush(task))
        return;
    const struct medium *medium = tape_medium(drive->tape);
    uint64_t sizes[PARTITIONS_MAX] = {0};
    unsigned count = 1;
    /* No host has sent page 11h, so it describes the present partitions, and they are made
     * again. */
    if (format != DEFAULT_FORMAT && !drive->partition_page[0]) {
        count = medium->partition_count;
        memcpy(sizes, medium->sizes, sizeof sizes);
    } else if (format != DEFAULT_FORMAT) {
        count = partitions_wanted(drive, drive->partition_page);
        if (count > most_partitions(drive) || (count > 1 && !lay_out(drive, count, sizes))) {
            task_explain(task, "the partitions of mode page 11h don't fit the cartridge");
            task_fail(task, KEY_ILLEGAL_REQUEST, ASC_PARAMETER_VALUE_INVALID);
            return;
        }
    }
    make_partitions(task, count, sizes);
}

/* SET CAPACITY accepts only the whole tape, which mkltfs asks for before it formats. Less is
 * refused, because only the operator sets a cartridge's capacity. */
void ssc_set_capacity(struct task *task)
{
    if (get_be16(task->cdb + 3) != UINT16_MAX)
        task_bad_cdb(task, 3, WHOLE_BYTE);
    else if (may_format(task) && drive_flush(task))
        make_partitions(task, 1, (uint64_t[PARTITIONS_MAX]){0});
}
