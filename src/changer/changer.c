/* The medium changer's LUN (SMC-3): its table of commands, and the shorter handlers. */
#include "internal.h"

#include <stdlib.h>

static void prevent_allow(struct task *task)
{
    struct library *library = library_of(task->unit);
    unsigned field = task->cdb[4] & 0x03;
    if (!get_bit(task->cdb[4], 7)) {
        struct verdict verdict = library_prevent(library, task_host(task), field);
        chassis_answer(changer_of(task)->chassis, task, &verdict);
    } else if (!library->settings.preempt) {
        task_bad_cdb(task, 4, 7);
    } else if (field != 0) {
        task_bad_cdb(task, 4, 1);
    } else {
        library_preempt(library, task_host(task));
    }
}

static bool only_allows(const uint8_t *cdb)
{
    return (cdb[4] & 0x83) == 0;
}

static bool needs_no_motion(const uint8_t *cdb)
{
    return get_bit(cdb[6], 1); /* CURDATA */
}

static void open_close_mailslot(struct task *task)
{
    enum { ACTION_OPEN, ACTION_CLOSE };
    unsigned action = task->cdb[4] & 0x1f;
    bool can_close = library_of(task->unit)->settings.profile->closes_mailslot;
    struct place place;
    if (action > (can_close ? ACTION_CLOSE : ACTION_OPEN)) {
        task_bad_cdb(task, 4, 4);
    } else if (addressed_element(task, 2, ELEMENT_MAILSLOT, &place)) {
        struct verdict verdict =
            library_mailslot(library_of(task->unit), action == ACTION_OPEN, task_host(task));
        chassis_answer(changer_of(task)->chassis, task, &verdict);
    }
}

static void drive_inquiry(struct task *task)
{
    struct place place;
    if (addressed_element(task, 2, ELEMENT_DRIVE, &place))
        inquiry_answer(task, target_lun(task->unit->target, lun_of_drive(task->lun, place.index)),
                       get_bit(task->cdb[4], 0), 5);
}

// clang-format off
static const struct command commands[] = {
    {OP_INITIALIZE_ELEMENT_STATUS, NO_ACTION, smc_initialize_element_status, CMD_UNLOCKED, NO_LENGTH, {0}},
    {OP_OPEN_CLOSE_IMPORT_EXPORT_ELEMENT, NO_ACTION, open_close_mailslot, CMD_NEEDS_READY, NO_LENGTH,
     {0, 0xff, 0xff, 0x1f}},
    {OP_PREVENT_ALLOW_MEDIUM_REMOVAL, NO_ACTION, prevent_allow, 0, NO_LENGTH, {0, 0, 0, 0x83}, 0, only_allows},
    {OP_POSITION_TO_ELEMENT, NO_ACTION, smc_position_to_element, CMD_UNLOCKED, NO_LENGTH, {0, 0xff, 0xff, 0xff, 0xff}, 8},
    {OP_INITIALIZE_ELEMENT_STATUS_WITH_RANGE, NO_ACTION, smc_initialize_element_status, CMD_UNLOCKED,
     NO_LENGTH, {0x03, 0xff, 0xff, 0, 0, 0xff, 0xff}},
    {OP_SERVICE_ACTION_IN_16, SA_REPORT_ELEMENT_INFORMATION, smc_report_element_information, CMD_READS,
     ALLOCATION(10, 4), {0x1f, 0xff, 0x3f, 0, 0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}},
    {OP_MAINTENANCE_IN, SA_REQUEST_DATA_TRANSFER_ELEMENT_INQUIRY, drive_inquiry,
     CMD_ANY_RESERVATION | CMD_UNLOCKED, ALLOCATION(6, 4),
     {0x1f, 0xff, 0xff, 0x01, 0xff, 0xff, 0xff, 0xff, 0xff}},
    {OP_MOVE_MEDIUM, NO_ACTION, smc_move_medium, CMD_UNLOCKED, NO_LENGTH,
     {0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}, 10},
    {OP_EXCHANGE_MEDIUM, NO_ACTION, smc_exchange_medium, CMD_UNLOCKED, NO_LENGTH,
     {0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff}, 10},
    {OP_REQUEST_VOLUME_ELEMENT_ADDRESS, NO_ACTION, smc_request_volume_element_address, 0,
     ALLOCATION(7, 3), {0x1f, 0xff, 0xff, 0xff, 0xff, 0, 0xff, 0xff, 0xff}},
    {OP_SEND_VOLUME_TAG, NO_ACTION, smc_send_volume_tag, 0, PARAMETERS(8, 2),
     {0x0f, 0xff, 0xff, 0, 0x1f, 0, 0, 0xff, 0xff}},
    {OP_READ_ELEMENT_STATUS, NO_ACTION, smc_read_element_status, 0, ALLOCATION(7, 3),
     {0x1f, 0xff, 0xff, 0xff, 0xff, 0x03, 0xff, 0xff, 0xff}, 0, needs_no_motion},
    {OP_INITIALIZE_ELEMENT_STATUS_VENDOR, NO_ACTION, smc_initialize_element_status, CMD_UNLOCKED,
     NO_LENGTH, {0x01, 0xff, 0xff, 0, 0, 0xff, 0xff}},
};
// clang-format on

static bool enter(struct task *task)
{
    chassis_lock(changer_of(task)->chassis);
    return true;
}

static void leave(struct task *task)
{
    chassis_finish(changer_of(task)->chassis, task);
}

static bool ready(struct task *task)
{
    struct verdict verdict = library_robot_ready(library_of(task->unit));
    if (chassis_answer(changer_of(task)->chassis, task, &verdict))
        return true;
    /* A jam is a hardware error only for a command that tries to move. Here it is NOT READY. */
    return verdict.refusal == REFUSED_JAMMED &&
           task_fail(task, KEY_NOT_READY, ASC_MANUAL_INTERVENTION_REQUIRED);
}

static void forget(struct lun *lun, const struct hosts *hosts)
{
    struct changer *changer = lun->device;
    library_end_prevention(chassis_lock(changer->chassis), hosts);
    FOR_EACH_HOST (host, hosts)
        changer->searches[host].generation = 0;
    chassis_finish(changer->chassis, NULL);
}

static void reset(struct lun *lun, enum reset kind)
{
    (void)kind;
    struct changer *changer = lun->device;
    struct library *library = chassis_lock(changer->chassis);
    library_set_modes(library, library_saved_modes(library), false);
    chassis_finish(changer->chassis, NULL);
}

static struct hosts preventers(struct lun *lun)
{
    struct changer *changer = lun->device;
    struct hosts hosts = chassis_lock(changer->chassis)->frame.prevent;
    chassis_unlock(changer->chassis);
    return hosts;
}

static void save_modes(struct lun *lun)
{
    struct library *library = library_of(lun);
    library_set_modes(library, library->frame.modes, true);
}

static const struct lun_ops ops = {
    .commands = commands,
    .command_count = COUNT(commands),
    .mode_pages = changer_mode_pages,
    .mode_page_count = COUNT(changer_mode_pages),
    .log_pages = changer_log_pages,
    .log_page_count = COUNT(changer_log_pages),
    .enter = enter,
    .leave = leave,
    .ready = ready,
    .forget = forget,
    .reset = reset,
    .preventers = preventers,
    .reset_logs = changer_reset_logs,
    .save_modes = save_modes,
};

struct lun *changer_create(struct chassis *chassis)
{
    const struct library_settings *settings = &chassis->library->settings;
    struct changer *changer = xcalloc(1, sizeof *changer);
    changer->chassis = chassis;
    changer->lun = (struct lun){
        .ops = &ops,
        .device = changer,
        .type = DEVICE_CHANGER,
        .model = &settings->profile->device,
        .identity = changer_identity(settings),
        .saves_modes = settings->profile->changeable_modes,
    };
    descriptor_parts_fill(&changer->parts, settings);
    target_add_lun(chassis->target, settings->changer_lun, &changer->lun);
    return &changer->lun;
}

void changer_destroy(struct lun *lun)
{
    if (!lun)
        return;
    struct changer *changer = lun->device;
    lun_release(lun);
    free(changer->parts.drive_tails);
    free(changer);
}
