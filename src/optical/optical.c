/* A DVD-ROM drive's LUN (MMC-5): its commands, its lock, and what resets do to it. */
#include "internal.h"

#include <stdlib.h>

static bool only_allows(const uint8_t *cdb)
{
    return (cdb[4] & 0x01) == 0;
}

enum { READS = CMD_NEEDS_READY | CMD_READS };
/* Hosts poll with GET CONFIGURATION and GET EVENT STATUS NOTIFICATION, so those commands neither
 * report a unit attention nor clear one. */
enum { POLLS = CMD_ANY_ATTENTION | CMD_ANY_RESERVATION };

// clang-format off
#define FOUR_BYTES 0xff, 0xff, 0xff, 0xff
static const struct command commands[] = {
    {OP_START_STOP_UNIT, NO_ACTION, mmc_start_stop_unit, 0, NO_LENGTH, {0x01, 0, 0, 0x03}, 4},
    {OP_PREVENT_ALLOW_MEDIUM_REMOVAL, NO_ACTION, mmc_prevent_allow, 0, NO_LENGTH, {0, 0, 0, 0x03}, 4, only_allows},
    {OP_READ_CAPACITY_10, NO_ACTION, mmc_read_capacity, CMD_NEEDS_READY | CMD_ANY_PERSISTENT, NO_LENGTH, {0}},
    {OP_READ_10, NO_ACTION, mmc_read, READS, NO_LENGTH, {0x18, FOUR_BYTES, 0, 0xff, 0xff}},
    {OP_SEEK_10, NO_ACTION, mmc_seek, READS, NO_LENGTH, {0, FOUR_BYTES}},
    {OP_READ_TOC, NO_ACTION, mmc_read_toc, READS, ALLOCATION(7, 2), {0x02, 0x0f, 0, 0, 0, 0xff, 0xff, 0xff}},
    {OP_GET_CONFIGURATION, NO_ACTION, mmc_get_configuration, POLLS, ALLOCATION(7, 2), {0x03, 0xff, 0xff, 0, 0, 0, 0xff, 0xff}},
    {OP_GET_EVENT_STATUS_NOTIFICATION, NO_ACTION, mmc_get_event_status, POLLS, ALLOCATION(7, 2), {0x01, 0, 0, 0xff, 0, 0, 0xff, 0xff}},
    {OP_READ_DISC_INFORMATION, NO_ACTION, mmc_read_disc_information, READS, ALLOCATION(7, 2), {0x07, 0, 0, 0, 0, 0, 0xff, 0xff}},
    {OP_READ_TRACK_INFORMATION, NO_ACTION, mmc_read_track_information, READS, ALLOCATION(7, 2), {0x03, FOUR_BYTES, 0, 0xff, 0xff}, 1},
    {OP_READ_12, NO_ACTION, mmc_read, READS, NO_LENGTH, {0x18, FOUR_BYTES, FOUR_BYTES, 0x80}},
    {OP_READ_DISC_STRUCTURE, NO_ACTION, mmc_read_disc_structure, READS, ALLOCATION(8, 2), {0x0f, FOUR_BYTES, FOUR_BYTES, 0xc0}},
    {OP_MECHANISM_STATUS, NO_ACTION, mmc_mechanism_status, CMD_READS, ALLOCATION(8, 2), {0, 0, 0, 0, 0, 0, 0, 0xff, 0xff}},
};
// clang-format on

static bool park(struct drive_lock *lock, struct error *error)
{
    (void)error; /* nothing is ever written */
    struct optical *optical = (struct optical *)lock;
    disc_close(optical->disc);
    optical->disc = NULL;
    return true;
}

static bool enter(struct task *task)
{
    struct optical *optical = optical_of(task);
    if (pthread_mutex_trylock(&optical->lock.mutex) != 0) {
        task_will_block(task);
        pthread_mutex_lock(&optical->lock.mutex);
    }
    unsigned host = optical->host = task_host(task);
    bool new_nexus = optical->generations[host] != nexus_generation(task->nexus);
    chassis_view(optical->chassis, optical->number, &optical->view);
    if (new_nexus || !hosts_has(&optical->view.tray.initialized, host)) {
        optical->generations[host] = nexus_generation(task->nexus);
        task_note_state(task);
        tray_init_host(chassis_lock(optical->chassis), optical->number, host, new_nexus);
        chassis_finish(optical->chassis, NULL);
        chassis_view(optical->chassis, optical->number, &optical->view);
    }
    if (optical->mount != optical->view.mount)
        park(&optical->lock, NULL);
    optical->mount = optical->view.mount;
    return true;
}

static void leave(struct task *task)
{
    pthread_mutex_unlock(&optical_of(task)->lock.mutex);
}

static bool ready(struct task *task)
{
    struct optical *optical = optical_of(task);
    if (optical->view.ready.refusal == REFUSED_NO_MEDIUM)
        return task_fail(task, KEY_NOT_READY,
                         optical_is_open(optical) ? ASC_MEDIUM_NOT_PRESENT_TRAY_OPEN
                                                  : ASC_MEDIUM_NOT_PRESENT_TRAY_CLOSED);
    if (!chassis_answer(optical->chassis, task, &optical->view.ready))
        return false;
    if (optical_has_disc(optical))
        return true;
    task_explain(task, "%s is no disc", optical->view.cartridge.barcode);
    return task_fail(task, KEY_NOT_READY, ASC_INCOMPATIBLE_MEDIUM_INSTALLED);
}

static struct hosts preventers(struct lun *lun)
{
    const struct optical *optical = lun->device;
    struct drive_view view;
    chassis_view(optical->chassis, optical->number, &view);
    return view.preventers;
}

static void forget(struct lun *lun, const struct hosts *hosts)
{
    struct optical *optical = lun->device;
    drive_element_end_prevention(chassis_lock(optical->chassis), optical->number, hosts);
    chassis_finish(optical->chassis, NULL);
}

static void reset(struct lun *lun, enum reset kind)
{
    struct optical *optical = lun->device;
    (kind == RESET_POWER ? drive_element_power_on : tray_reset)(chassis_lock(optical->chassis),
                                                                optical->number);
    chassis_finish(optical->chassis, NULL);
}

/* The drive has no counters to reset, but its model may list log pages with fixed bytes. */
static void reset_logs(struct lun *lun, uint8_t code)
{
    (void)lun;
    (void)code;
}

static const struct lun_ops ops = {
    .commands = commands,
    .command_count = COUNT(commands),
    .mode_pages = optical_mode_pages,
    .mode_page_count = COUNT(optical_mode_pages),
    .enter = enter,
    .leave = leave,
    .ready = ready,
    .forget = forget,
    .reset = reset,
    .preventers = preventers,
    .reset_logs = reset_logs,
};

struct lun *optical_create(struct chassis *chassis, unsigned number)
{
    const struct library_settings *settings = &chassis->library->settings;
    struct optical *optical = xcalloc(1, sizeof *optical);
    pthread_mutex_init(&optical->lock.mutex, NULL);
    optical->lock.park = park;
    optical->chassis = chassis;
    optical->number = number;
    optical->lun = (struct lun){
        .ops = &ops,
        .device = optical,
        .type = DEVICE_OPTICAL,
        .model = &settings->drives[number].model->device,
        .identity = drive_identity(settings, number),
    };
    chassis->drive_locks[number] = &optical->lock;
    target_add_lun(chassis->target, lun_of_drive(settings->changer_lun, number), &optical->lun);
    return &optical->lun;
}

void optical_destroy(struct lun *lun)
{
    struct optical *optical = lun->device;
    disc_close(optical->disc);
    lun_release(lun);
    pthread_mutex_destroy(&optical->lock.mutex);
    free(optical);
}
