/* How much a partition holds. Capacity is counted in the host's bytes, before compression, so that
 * a test fills a cartridge at the same point whatever its data. */
#include "internal.h"

#define WARNING_ZONE_MAX (128 * MIB)

uint64_t partition_capacity(const struct drive *drive, unsigned partition)
{
    const struct medium *medium = tape_medium(drive->tape);
    if (medium->partition_count > 1 && medium->sizes[partition])
        return medium->sizes[partition];
    return drive->view.cartridge.capacity / medium->partition_count;
}

uint64_t early_warning_at(const struct drive *drive, unsigned partition)
{
    uint64_t capacity = partition_capacity(drive, partition);
    return capacity - MIN(capacity / 16, WARNING_ZONE_MAX);
}

uint64_t programmable_warning_at(const struct drive *drive)
{
    uint64_t early = early_warning_at(drive, drive->partition);
    uint64_t size = drive->modes.early_warning_mb * MEGABYTE;
    return size ? early - MIN(early, size) : UINT64_MAX;
}

uint64_t partition_used(const struct drive *drive, unsigned partition)
{
    return tape_end(drive->tape, partition).bytes;
}

uint64_t partition_remaining(const struct drive *drive, unsigned partition)
{
    uint64_t capacity = partition_capacity(drive, partition);
    return capacity - MIN(capacity, partition_used(drive, partition));
}

bool past_early_warning(const struct drive *drive)
{
    return drive->at.bytes >= early_warning_at(drive, drive->partition);
}
