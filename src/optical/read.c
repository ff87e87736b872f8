/* Reading a disc's sectors. */
#include "internal.h"

#include <inttypes.h>

void mmc_read_capacity(struct task *task)
{
    reply_add_be(&task->reply, 4, optical_sectors(optical_of(task)) - 1);
    reply_add_be(&task->reply, 4, DISC_SECTOR);
}

static bool check_range(struct task *task, uint64_t first, uint64_t count)
{
    uint32_t sectors = optical_sectors(optical_of(task));
    return (first < sectors && count <= sectors - first) ||
           task_bad_cdb_code(task, ASC_LOGICAL_BLOCK_ADDRESS_OUT_OF_RANGE, 2, WHOLE_BYTE);
}

void mmc_seek(struct task *task)
{
    check_range(task, get_be32(task->cdb + 2), 1);
}

static const uint8_t *read_sector(struct optical *optical, uint32_t sector, struct error *error)
{
    const struct physical_faults *bad = &optical->view.bad_blocks;
    for (const struct physical_fault *fault = bad->list; fault < bad->list + bad->count; fault++) {
        if (fault->partition == 0 && fault->block == sector) {
            error_set(error, FAILED, "block %" PRIu32 " is bad, by fault %u", sector, fault->id);
            return NULL;
        }
    }
    if (!optical->disc)
        optical->disc =
            disc_open(optical->chassis->cartridges_fd, optical->view.cartridge.barcode, error);
    const uint8_t *data = optical->disc ? disc_sector(optical->disc, sector, error) : NULL;
    if (!data)
        log_line("drive %u: %s", optical->number, error->text);
    return data;
}

void mmc_read(struct task *task)
{
    bool ten = task->cdb[0] == OP_READ_10;
    uint32_t first = get_be32(task->cdb + 2);
    uint32_t count = ten ? get_be16(task->cdb + 7) : get_be32(task->cdb + 6);
    struct error error;
    if (!check_range(task, first, count) ||
        (count > TRANSFER_MAX / DISC_SECTOR && !task_bad_cdb(task, ten ? 7 : 6, WHOLE_BYTE)))
        return;
    for (uint32_t sector = first; sector < first + count && task_continues(task); sector++) {
        const uint8_t *data = read_sector(optical_of(task), sector, &error);
        if (!data) {
            task_explain(task, "%s", error.text);
            task_fail_sense(task, (struct sense){KEY_MEDIUM_ERROR, ASC_UNRECOVERED_READ_ERROR,
                                                 .valid = true, .information = (int32_t)sector});
            return;
        }
        reply_add(&task->reply, data, DISC_SECTOR);
    }
}
