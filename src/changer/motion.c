/* The commands that move the robot. They may take time, and hold no lock while they do: a motion
 * is checked, waited for, and then checked again and made in one step. */
#include "internal.h"

bool addressed_element(struct task *task, unsigned byte, enum element_type type,
                       struct place *place)
{
    *place = library_resolve(&library_of(task->unit)->settings, get_be16(task->cdb + byte));
    if (place->type != ELEMENT_NONE && (type == ELEMENT_NONE || place->type == type))
        return true;
    return task_bad_cdb_code(task, ASC_INVALID_ELEMENT_ADDRESS, byte, WHOLE_BYTE);
}

struct motion {
    struct route route;
    unsigned duration_ms;
    struct verdict (*check)(const struct library *library, const struct route *route);
    struct verdict (*make)(struct library *library, const struct motion *motion);
    unsigned start, count; /* of a scan */
};

/* If a source drive fails to flush its tape, the move is refused, since nothing else would tell a
 * host that blocks were lost. The failure is reported once, so the next move goes through. */
static bool lock_source_drives(struct task *task, const struct route *route)
{
    struct error error;
    if (route->stops[0].type == ELEMENT_DRIVE ||
        (route->count == 3 && route->stops[1].type == ELEMENT_DRIVE))
        task_will_block(task);
    if (chassis_lock_sources(changer_of(task)->chassis, route, &error))
        return true;
    task_explain(task, "%s", error.text);
    return task_fail(task, KEY_MEDIUM_ERROR, ASC_WRITE_ERROR);
}

static void report(struct task *task, const struct verdict *verdict)
{
    static const uint16_t notices[] = {
        [NOTICE_CLEANING_REQUESTED] = ASC_CLEANING_REQUESTED,
        [NOTICE_EXPIRED] = ASC_CLEANING_VOLUME_EXPIRED,
        [NOTICE_CLEANING_FAILED] = ASC_CLEANING_FAILURE,
    };
    if (chassis_answer(changer_of(task)->chassis, task, verdict) && verdict->notice)
        task_fail(task, KEY_RECOVERED_ERROR, notices[verdict->notice]);
}

static void perform(struct task *task, const struct motion *motion)
{
    struct chassis *chassis = changer_of(task)->chassis;
    unsigned duration_ms = motion->duration_ms;
    struct verdict verdict;
    do {
        verdict = motion->check(chassis_lock(chassis), &motion->route);
        chassis_unlock(chassis);
        if (verdict.refusal)
            continue;
        if (duration_ms && !robot_wait(task, duration_ms))
            return;
        duration_ms = 0;
        bool flushed = lock_source_drives(task, &motion->route);
        struct library *library = chassis_lock(chassis);
        bool wanted = flushed && task_continues(task);
        if (wanted)
            verdict = motion->make(library, motion);
        bool stored = chassis_finish(chassis, task);
        bool made = wanted && stored && !verdict.refusal;
        chassis_unlock_sources(chassis, &motion->route, made ? task->nexus : NULL);
        if (!wanted || !stored)
            return;
    } while (verdict.refusal == MUST_WAIT && task_sleep(task, verdict.until));
    if (verdict.refusal != MUST_WAIT)
        report(task, &verdict);
}

/* Address 0 means the default robot. */
static bool check_transport(struct task *task)
{
    struct place robot;
    return get_be16(task->cdb + 2) == 0 || addressed_element(task, 2, ELEMENT_ROBOT, &robot);
}

static struct verdict make_move(struct library *library, const struct motion *motion)
{
    return library_move(library, &motion->route);
}

static void move_along(struct task *task, unsigned stops)
{
    const struct library_settings *settings = &library_of(task->unit)->settings;
    struct motion motion = {
        {.count = stops}, settings->move_ms * (stops - 1), library_check_move, make_move};
    for (size_t i = 0; i < stops; i++)
        motion.route.stops[i] = library_resolve(settings, get_be16(task->cdb + 4 + 2 * i));
    if (check_transport(task))
        perform(task, &motion);
}

void smc_move_medium(struct task *task)
{
    move_along(task, 2);
}

void smc_exchange_medium(struct task *task)
{
    move_along(task, 3);
}

static struct verdict check_robot(const struct library *library, const struct route *route)
{
    (void)route;
    return library_robot_ready(library);
}

/* The robot's position isn't modelled: any element is one move's time away. */
static struct verdict make_position(struct library *library, const struct motion *motion)
{
    return check_robot(library, &motion->route);
}

void smc_position_to_element(struct task *task)
{
    struct motion motion = {.duration_ms = library_of(task->unit)->settings.move_ms,
                            .check = check_robot,
                            .make = make_position};
    struct place destination;
    if (check_transport(task) && addressed_element(task, 4, ELEMENT_NONE, &destination))
        perform(task, &motion);
}

static struct verdict make_scan(struct library *library, const struct motion *motion)
{
    struct verdict verdict = library_robot_ready(library);
    if (!verdict.refusal)
        library_scan(library, motion->start, motion->count);
    return verdict;
}

void smc_initialize_element_status(struct task *task)
{
    struct motion motion = {.duration_ms = library_of(task->unit)->settings.inventory_ms,
                            .check = check_robot,
                            .make = make_scan,
                            .count = UINT32_MAX};
    struct place first;
    if (get_bit(task->cdb[1], 0)) { /* RANGE */
        if (!addressed_element(task, 2, ELEMENT_NONE, &first))
            return;
        motion.start = get_be16(task->cdb + 2);
        if (get_be16(task->cdb + 6) != 0) /* 0 means all, up to the last element */
            motion.count = get_be16(task->cdb + 6);
    }
    perform(task, &motion);
}
