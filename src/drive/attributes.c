/* Medium auxiliary memory: READ ATTRIBUTE and WRITE ATTRIBUTE (SPC-4 6.17, 6.48, 7.4). */
#include "internal.h"

#include <time.h>

enum { BINARY, ASCII, TEXT, FORMAT_MASK = 0x03, READ_ONLY = 0x80 };
enum { HOST_VENDOR_FIRST = 0x1400, HOST_VENDOR_LAST = 0x17ff, OWN_ATTRIBUTES_ROOM = 1024 };

static size_t attribute_size(const uint8_t *attribute)
{
    return ATTRIBUTE_HEADER + (size_t)get_be16(attribute + 3);
}

static void add_header(struct reply *list, unsigned id, uint8_t format, size_t size)
{
    reply_add_be(list, 2, id);
    reply_add_be(list, 1, READ_ONLY | format);
    reply_add_be(list, 2, size);
}

static void add_number(struct reply *list, unsigned id, size_t size, uint64_t value)
{
    add_header(list, id, BINARY, size);
    reply_add_be(list, size, value);
}

static void add_text(struct reply *list, unsigned id, size_t size, const char *text)
{
    uint8_t field[BARCODE_MAX];
    put_text(field, size, text);
    add_header(list, id, ASCII, size);
    reply_add(list, field, size);
}

/* The attributes that the drive and the cartridge's maker keep. */
static void add_own(struct drive *drive, unsigned partition, struct reply *list)
{
    enum { MEDIUM_DATA = 0x00, MEDIUM_WORM = 0x80 };
    const struct cartridge *cartridge = &drive->view.cartridge;
    const struct media *media = media_at(cartridge->media);
    const struct medium *medium = tape_medium(drive->tape);
    char made[16] = "";
    struct tm parts;
    if (gmtime_r(&(time_t){(time_t)cartridge->created}, &parts))
        strftime(made, sizeof made, "%Y%m%d", &parts);

    add_number(list, 0x0000, 8, partition_remaining(drive, partition) / MIB);
    add_number(list, 0x0001, 8, partition_capacity(drive, partition) / MIB);
    add_number(list, 0x0002, 8, drive_alerts(drive));
    add_number(list, 0x0003, 8, cartridge->loads);
    add_number(list, 0x0004, 8, ATTRIBUTE_SPACE - medium->attributes[partition].size);
    add_text(list, 0x0005, 8, "LTO-CVE");
    add_number(list, 0x0006, 1, media->density);
    add_text(list, 0x0008, 32, cartridge->barcode);
    add_number(list, 0x0009, 4, tape_change_reference(drive->tape));
    add_number(list, 0x0220, 8, medium->bytes_written / MIB);
    add_number(list, 0x0221, 8, medium->bytes_read / MIB);
    add_number(list, 0x0222, 8, drive->this_load.from_host / MIB);
    add_number(list, 0x0223, 8, drive->this_load.to_host / MIB);
    add_text(list, 0x0400, 8, "VSMC");
    add_text(list, 0x0401, 32, cartridge->barcode);
    add_number(list, 0x0402, 4, media->length_m);
    add_number(list, 0x0403, 4, WIDTH_TENTHS_MM);
    add_text(list, 0x0404, 8, "LTO-CVE");
    add_number(list, 0x0405, 1, media->density);
    add_text(list, 0x0406, 8, made);
    add_number(list, 0x0407, 8, ATTRIBUTE_SPACE);
    add_number(list, 0x0408, 1, cartridge->worm ? MEDIUM_WORM : MEDIUM_DATA);
    add_number(list, 0x0409, 2, 0);
}

static void report_attributes(struct task *task, unsigned partition, bool values)
{
    struct drive *drive = drive_of(task);
    const struct attributes *hosts = &tape_medium(drive->tape)->attributes[partition];
    uint8_t data[OWN_ATTRIBUTES_ROOM + ATTRIBUTE_SPACE];
    struct reply list = {data, sizeof data, sizeof data, 0};
    add_own(drive, partition, &list);
    reply_add(&list, hosts->data, hosts->size);

    bool started = !values;
    reply_add_be(&task->reply, 4, 0);
    for (size_t at = 0; at < list.length; at += attribute_size(data + at)) {
        started |= get_be16(data + at) == get_be16(task->cdb + 8);
        if (started)
            reply_add(&task->reply, data + at, values ? attribute_size(data + at) : 2);
    }
    reply_patch(&task->reply, 0, 4, task->reply.length - 4);
    if (!started)
        task_bad_cdb(task, 8, WHOLE_BYTE);
}

static bool check_partition(struct task *task)
{
    return task->cdb[7] < tape_medium(drive_of(task)->tape)->partition_count ||
           task_bad_cdb(task, 7, WHOLE_BYTE);
}

void ssc_read_attribute(struct task *task)
{
    enum { VALUES, LIST, VOLUME_LIST, PARTITION_LIST };
    unsigned action = task->cdb[1] & 0x1f;
    unsigned partitions = tape_medium(drive_of(task)->tape)->partition_count;
    if (action > PARTITION_LIST)
        task_bad_cdb(task, 1, 4);
    else if (task->cdb[5] != 0 && action != VOLUME_LIST)
        task_bad_cdb(task, 5, WHOLE_BYTE);
    else if (action >= VOLUME_LIST)
        reply_add(&task->reply,
                  (uint8_t[]){0, 2, 0, (uint8_t)(action == VOLUME_LIST ? 1 : partitions)}, 4);
    else if (check_partition(task))
        report_attributes(task, task->cdb[7], action == VALUES);
}

/* Fails the task unless a host may write the attribute at this offset of the parameter list. A
 * length of 0, which deletes the attribute, is always legal. */
static bool check_attribute(struct task *task, size_t at)
{
    enum { ANY_SIZE };
    static const struct {
        uint16_t id, size;
    } standard[] = {{0x0800, 8}, {0x0801, 32}, {0x0802, 8},        {0x0803, 160}, {0x0804, 12},
                    {0x0805, 1}, {0x0806, 32}, {0x0807, 80},       {0x0808, 160}, {0x0809, 16},
                    {0x080a, 1}, {0x080b, 16}, {0x080c, ANY_SIZE}, {0x0820, 36},  {0x0821, 36}};
    unsigned id = get_be16(task->out + at);
    unsigned size = get_be16(task->out + at + 3);
    if ((task->out[at + 2] & FORMAT_MASK) > TEXT)
        return task_bad_parameter(task, at + 2, 1);
    FOR_EACH (row, standard)
        if (row->id == id)
            return size == 0 || row->size == ANY_SIZE || row->size == size ||
                   task_bad_parameter(task, at + 3, WHOLE_BYTE);
    return (id >= HOST_VENDOR_FIRST && id <= HOST_VENDOR_LAST) ||
           task_bad_parameter(task, at, WHOLE_BYTE);
}

static bool replace_attribute(struct attributes *all, const uint8_t *attribute)
{
    size_t at = 0;
    while (at < all->size && get_be16(all->data + at) < get_be16(attribute))
        at += attribute_size(all->data + at);
    bool exists = at < all->size && get_be16(all->data + at) == get_be16(attribute);
    size_t old_size = exists ? attribute_size(all->data + at) : 0;
    size_t new_size = get_be16(attribute + 3) ? attribute_size(attribute) : 0;
    if (all->size - old_size + new_size > ATTRIBUTE_SPACE)
        return false;
    memmove(all->data + at + new_size, all->data + at + old_size, all->size - at - old_size);
    memcpy(all->data + at, attribute, new_size);
    if (new_size)
        all->data[at + 2] &= FORMAT_MASK;
    all->size = all->size - old_size + new_size;
    return true;
}

/* Applies the parameter list to `all`. Hosts disagree on whether the list's own length field counts
 * itself, so only the CDB's length is used. */
static bool merge_list(struct task *task, struct attributes *all)
{
    if (task->out_size < 4)
        return task_bad_length(task);
    for (size_t at = 4; at < task->out_size; at += attribute_size(task->out + at)) {
        size_t left = task->out_size - at;
        if (left < ATTRIBUTE_HEADER || left < attribute_size(task->out + at))
            return task_bad_length(task);
        if (!check_attribute(task, at))
            return false;
        if (!replace_attribute(all, task->out + at))
            return task_fail(task, KEY_ILLEGAL_REQUEST, ASC_AUXILIARY_MEMORY_OUT_OF_SPACE);
    }
    return true;
}

void ssc_write_attribute(struct task *task)
{
    struct drive *drive = drive_of(task);
    if (!check_partition(task) || task->out_size == 0 || !drive_check_writable(task))
        return;
    struct attributes all = tape_medium(drive->tape)->attributes[task->cdb[7]];
    struct error error;
    /* An attribute may describe the data, so it must not reach the disk before the data does. */
    if (!merge_list(task, &all) || !drive_flush(task))
        return;
    task_will_block(task);
    if (!tape_set_attributes(drive->tape, task->cdb[7], &all, &error))
        drive_write_failed(task, &error, 0);
}
