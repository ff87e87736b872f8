/* What a drive says about itself: block limits, densities and its clock. */
#include "internal.h"

void ssc_read_block_limits(struct task *task)
{
    reply_add_be(&task->reply, 4, BLOCK_MAX);
    reply_add_be(&task->reply, 2, 1);
}

static void add_density(struct reply *reply, const struct drive *drive, unsigned generation,
                        uint64_t capacity)
{
    const struct media *media = media_at(generation);
    uint8_t data[52] = {media->density, media->density};
    data[2] = bit_if(drive->model->writes >> generation & 1, 7) | /* WRTOK */
              bit_if(generation == drive->model->native, 5);      /* DEFLT */
    put_be24(data + 5, media->bits_per_mm);
    put_be16(data + 8, WIDTH_TENTHS_MM);
    put_be16(data + 10, media->tracks);
    put_be32(data + 12, MIN(capacity / MEGABYTE, UINT32_MAX));
    put_text(data + 16, 8, "LTO-CVE");
    put_text(data + 24, 8, media->density_name);
    put_text(data + 32, 20, media->name);
    reply_add(reply, data, sizeof data);
}

static void add_medium_type(struct reply *reply, unsigned generation)
{
    const struct media *media = media_at(generation);
    uint8_t data[56] = {media->medium_type, 0, 0, sizeof data - 4, 1, media->density};
    put_be16(data + 14, WIDTH_TENTHS_MM);
    put_be16(data + 16, media->length_m);
    put_text(data + 20, 8, "LTO-CVE");
    put_text(data + 28, 8, "Data");
    put_text(data + 36, 20, media->name);
    reply_add(reply, data, sizeof data);
}

void ssc_report_density_support(struct task *task)
{
    const struct drive *drive = drive_of(task);
    const struct cartridge *cartridge = &drive->view.cartridge;
    bool loaded_only = get_bit(task->cdb[1], 0);
    if (loaded_only && !drive_ready(task))
        return;
    reply_add_be(&task->reply, 4, 0);
    for (unsigned generation = 0; generation < MEDIA_COUNT; generation++) {
        if (loaded_only ? generation != cartridge->media : !(drive->model->reads >> generation & 1))
            continue;
        if (get_bit(task->cdb[1], 1))
            add_medium_type(&task->reply, generation);
        else
            add_density(&task->reply, drive, generation,
                        loaded_only ? cartridge->capacity : media_at(generation)->capacity);
    }
    reply_patch(&task->reply, 0, 2, task->reply.length - 2);
}

enum { TIMESTAMP_SIZE = 12, ORIGIN_POWER_ON = 0, ORIGIN_SET_TIMESTAMP = 2 };

void ssc_report_timestamp(struct task *task)
{
    const struct drive *drive = drive_of(task);
    uint8_t data[TIMESTAMP_SIZE] = {0, TIMESTAMP_SIZE - 2,
                                    drive->timestamp_set ? ORIGIN_SET_TIMESTAMP : ORIGIN_POWER_ON};
    put_be(data + 4, 6, clock_ms() + drive->timestamp_offset_ms);
    reply_add(&task->reply, data, sizeof data);
}

void ssc_set_timestamp(struct task *task)
{
    struct drive *drive = drive_of(task);
    if (task->out_size == 0)
        return;
    if (task->out_size < TIMESTAMP_SIZE) {
        task_bad_length(task);
    } else if (task->out[4] > 0xf0) { /* SPC-4 6.44 leaves it room to count on */
        task_bad_parameter(task, 4, WHOLE_BYTE);
    } else {
        drive->timestamp_offset_ms = get_be(task->out + 4, 6) - clock_ms();
        drive->timestamp_set = true;
        struct hosts others = hosts_except(task_host(task));
        target_attention(task->unit->target, task->lun, &others, ASC_TIMESTAMP_CHANGED);
    }
}
