/* What a drive says about itself: block limits, densities and its dump. */
#include "internal.h"

#include <inttypes.h>

void ssc_read_block_limits(struct task *task)
{
    reply_add_be(&task->reply, 4, drive_of(task)->model->max_block);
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

/* Writes the drive's dump, which LTFS saves to a file after an error. The dump must hold no key,
 * and none of the hosts' data. */
void drive_dump(struct lun *lun, FILE *out)
{
    const struct drive *drive = lun->device;
    const struct identity *identity = &lun->identity;
    const struct counters *load = &drive->this_load;
    fprintf(out, "vsmc " VSMC_VERSION ", drive %u: %s %s %s, serial %s\n", drive->number,
            identity->vendor, identity->product, identity->revision, identity->serial);
    fprintf(out, "cartridge: %s\n",
            drive->view.has_cartridge ? drive->view.cartridge.barcode : "none");
    fprintf(out, "position: partition %u, file %" PRIu64 ", block %" PRIu64 "\n", drive->partition,
            drive->at.file, drive->at.object);
    fprintf(out, "written since the load: %" PRIu64 " bytes, %" PRIu64 " errors\n", load->from_host,
            load->write_errors);
    fprintf(out, "read since the load: %" PRIu64 " bytes, %" PRIu64 " errors\n", load->to_host,
            load->read_errors);
    fprintf(out, "TapeAlert flags: %016" PRIx64 "\n", drive_alerts(drive));
}
