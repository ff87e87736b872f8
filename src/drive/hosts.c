/* Keeps the drive's state for each host in step with the target, which may evict a host and give
 * its number to another. */
#include "internal.h"

void drive_forget_evicted(struct drive *drive)
{
    uint64_t evictions = target_evictions(drive->lun.target);
    if (drive->evictions == evictions)
        return;
    drive->evictions = evictions;
    for (unsigned number = 0; number < HOSTS_MAX; number++) {
        struct drive_host *host = &drive->hosts[number];
        if (!host->generation || host->generation == target_generation(drive->lun.target, number))
            continue;
        keys_forget_host(drive, host);
        *host = (struct drive_host){0};
    }
    drive_pin_hosts(drive);
}

void drive_set_current_host(struct task *task)
{
    struct drive *drive = drive_of(task);
    drive->host = drive_host_of(drive, task->nexus);
    drive->host->generation = nexus_generation(task->nexus);
    keys_follow_reservation(task);
}

void drive_pin_hosts(struct drive *drive)
{
    struct hosts pinned = {{0}};
    for (unsigned number = 0; number < HOSTS_MAX; number++) {
        const struct drive_host *host = &drive->hosts[number];
        bool owns_shared_keys = host->generation && host->generation == drive->shared_keys.owner;
        hosts_set(&pinned, number,
                  host->own_keys || owns_shared_keys || host->locked ||
                      host->protection.method != PROTECTION_NONE);
    }
    target_pin_hosts(drive->lun.target, drive->lun.number, &pinned);
}
