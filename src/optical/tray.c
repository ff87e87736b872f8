/* The commands that move the tray, lock it, or ask what has happened to it. */
#include "internal.h"

static bool move_tray(struct task *task, bool open)
{
    struct optical *optical = optical_of(task);
    struct library *library = chassis_lock(optical->chassis);
    struct verdict verdict = tray_move(library, optical->number, task_host(task), open);
    const struct drive_element *element = &library->drive_elements[optical->number];
    uint64_t done_at = element->state == DRIVE_LOADING ? element->busy_until : 0;
    if (!chassis_finish(optical->chassis, task) ||
        !chassis_answer(optical->chassis, task, &verdict))
        return false;
    if (!get_bit(task->cdb[1], 0) && done_at > clock_ms()) { /* not IMMED */
        pthread_mutex_unlock(&optical->lock.mutex);
        task_sleep(task, done_at);
        pthread_mutex_lock(&optical->lock.mutex);
    }
    return true;
}

/* No spindle is modelled. So without LOEJ, a start only checks that the drive is ready, and a stop
 * does nothing. */
void mmc_start_stop_unit(struct task *task)
{
    bool start = get_bit(task->cdb[4], 0);
    if (get_bit(task->cdb[4], 1)) /* LOEJ */
        move_tray(task, !start);
    else if (start)
        task->unit->ops->ready(task);
}

void mmc_prevent_allow(struct task *task)
{
    struct optical *optical = optical_of(task);
    drive_element_prevent(chassis_lock(optical->chassis), optical->number, task_host(task),
                          task->cdb[4] & 0x03);
    chassis_finish(optical->chassis, task);
}

/* If the host's buffer has room only for the header, its event stays pending for the next poll. */
void mmc_get_event_status(struct task *task)
{
    enum { MEDIA_CLASS = 4, NO_EVENT_AVAILABLE = 0x80, HEADER = 4 };
    struct optical *optical = optical_of(task);
    if (!get_bit(task->cdb[1], 0)) {
        task_bad_cdb(task, 1, 0); /* POLLED must be set: there is no asynchronous mode */
    } else if (!get_bit(task->cdb[4], MEDIA_CLASS)) {
        reply_add(&task->reply, (uint8_t[]){0, 2, NO_EVENT_AVAILABLE, 1 << MEDIA_CLASS}, HEADER);
    } else {
        struct library *library = chassis_lock(optical->chassis);
        const struct drive_element *element = &library->drive_elements[optical->number];
        bool fits = MIN(task->reply.limit, task->reply.capacity) > HEADER;
        uint8_t data[8] = {
            0,
            6,
            MEDIA_CLASS,
            1 << MEDIA_CLASS,
            (uint8_t)tray_event(library, optical->number, task_host(task), fits),
            bit_if(element->state == DRIVE_LOADING || element->state == DRIVE_LOADED, 1) |
                bit_if(element->state == DRIVE_EJECTED || element->tray.open, 0)};
        if (chassis_finish(optical->chassis, task))
            reply_add(&task->reply, data, sizeof data);
    }
}

/* The drive has no changer of its own, so there is only the header. */
void mmc_mechanism_status(struct task *task)
{
    reply_add(&task->reply, (uint8_t[8]){0, bit_if(optical_is_open(optical_of(task)), 4)}, 8);
}
