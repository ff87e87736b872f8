/* The cartridge in a drive: noticing a load or unload, opening and closing its files, and the
 * commands LOAD UNLOAD and PREVENT ALLOW MEDIUM REMOVAL. */
#include "internal.h"

/* Adds this mount's wear to the cartridge's record in the inventory. That happens when its files
 * are closed, which is also when the counters in those files are stored. */
static void store_wear(struct drive *drive)
{
    if (memcmp(&drive->wear, &(struct wear){0}, sizeof drive->wear) == 0)
        return;
    struct library *library = chassis_lock(drive->chassis);
    struct cartridge *cartridge = library_find(library, drive->view.cartridge.barcode);
    if (cartridge)
        library_add_wear(library, cartridge, drive->wear);
    drive->wear = (struct wear){0};
    chassis_finish(drive->chassis, NULL);
}

void drive_park(struct drive *drive)
{
    struct error error;
    store_wear(drive);
    if (drive->tape && !tape_close(drive->tape, &error))
        drive_note_failed_flush(drive, &error);
    drive->tape = NULL;
}

void drive_note_failed_flush(struct drive *drive, const struct error *error)
{
    log_line("drive %u: %s", drive->number, error->text);
    drive->alerts |= ALERT(DRIVE_ALERT_HARD_ERROR) | ALERT(DRIVE_ALERT_WRITE_FAILURE);
    drive->unreported = *error;
}

bool drive_report_failed_flush(struct drive *drive, struct error *error)
{
    if (drive->unreported.outcome == DONE)
        return true;
    *error = drive->unreported;
    drive->unreported.outcome = DONE;
    return false;
}

bool drive_park_for_robot(struct drive_lock *lock, struct error *error)
{
    drive_park((struct drive *)lock);
    return drive_report_failed_flush((struct drive *)lock, error);
}

void drive_refresh_view(struct drive *drive)
{
    const struct drive_view *view = &drive->view;
    chassis_view(drive->chassis, drive->number, &drive->view);
    if (view->mount == drive->mount)
        return;
    drive->wear = (struct wear){0};
    drive_park(drive);
    keys_follow_unload(drive);
    drive->wrong_keys = 0;
    drive->mount = view->mount;
    drive->open_failure_logged = drive->marked_written = false;
    drive->positioned_by = 0;
    drive->partition_page[0] = 0;
    drive_go(drive, 0, (struct mark){0});
    /* The counters and TapeAlert flags outlast an unload. Only the next load clears them. */
    if (view->state == DRIVE_LOADING || view->state == DRIVE_LOADED) {
        drive->this_load = (struct counters){0};
        memset(drive->at_reset, 0, sizeof drive->at_reset);
        drive->alerts = 0;
    }
}

/* A failed commit is ignored, because the data is safe without this record. The next load or start
 * tries again. */
void drive_mark_written(struct drive *drive)
{
    if (drive->marked_written || drive->view.cartridge.written || !drive->tape ||
        !tape_has_files(drive->tape))
        return;
    drive->marked_written = true;
    struct library *library = chassis_lock(drive->chassis);
    library_mark_written(library, library->elements[ELEMENT_DRIVE][drive->number].cartridge);
    chassis_finish(drive->chassis, NULL);
}

static bool is_readable(const struct drive *drive)
{
    return drive->model->reads >> drive->view.cartridge.media & 1;
}

static bool open_tape(struct drive *drive, struct error *error)
{
    const struct chassis *chassis = drive->chassis;
    drive->tape = tape_open(chassis->cartridges_fd, drive->view.cartridge.barcode,
                            drive->view.cartridge.written, chassis->sync, error);
    if (!drive->tape) {
        if (!drive->open_failure_logged)
            log_line("drive %u: %s", drive->number, error->text);
        drive->open_failure_logged = true;
        drive->alerts |= ALERT(DRIVE_ALERT_MEDIA);
        return false;
    }
    /* Restore the position: the drive may only have been parked, for a move that was then
     * refused. */
    if (drive->partition >= tape_medium(drive->tape)->partition_count)
        drive->partition = 0;
    drive->at = tape_locate(drive->tape, drive->partition, drive->at.object);
    return true;
}

struct tape *drive_tape(struct drive *drive)
{
    struct error error;
    if (drive->view.ready.refusal || !is_readable(drive))
        return NULL;
    return drive->tape || open_tape(drive, &error) ? drive->tape : NULL;
}

bool drive_ready(struct task *task)
{
    struct drive *drive = drive_of(task);
    struct error error;
    if (!chassis_answer(drive->chassis, task, &drive->view.ready))
        return false;
    if (!is_readable(drive)) {
        task_explain(task, "%s can't read %s", drive->lun.model->name,
                     media_at(drive->view.cartridge.media)->name);
        return task_fail(task, KEY_MEDIUM_ERROR, ASC_INCOMPATIBLE_MEDIUM_INSTALLED);
    }
    if (drive->tape)
        return true;
    task_will_block(task);
    if (open_tape(drive, &error))
        return true;
    task_explain(task, "%s", error.text);
    return task_fail(task, KEY_MEDIUM_ERROR, ASC_MEDIUM_FORMAT_CORRUPTED);
}

static void unload(struct task *task)
{
    struct drive *drive = drive_of(task);
    if (!drive_flush(task))
        return;
    task_will_block(task);
    drive_park(drive);
    struct verdict verdict =
        drive_element_unload(chassis_lock(drive->chassis), drive->number, GUARD_UNLOAD);
    chassis_finish(drive->chassis, task);
    drive_refresh_view(drive); /* so that a key which ends with the unload is gone at once */
    if (verdict.refusal == REFUSED_PREVENTED)
        drive->alerts |= ALERT(DRIVE_ALERT_NO_REMOVAL);
    chassis_answer(drive->chassis, task, &verdict);
}

static void load(struct task *task)
{
    struct drive *drive = drive_of(task);
    if (!drive_flush(task))
        return;
    struct library *library = chassis_lock(drive->chassis);
    struct verdict verdict = drive_element_load(library, drive->number, task_host(task));
    uint64_t done_at = library->drive_elements[drive->number].busy_until;
    if (!chassis_finish(drive->chassis, task) || !chassis_answer(drive->chassis, task, &verdict))
        return;
    drive_go(drive, 0, (struct mark){0});
    if (!get_bit(task->cdb[1], 0) && done_at > clock_ms()) { /* not IMMED */
        /* Other hosts' commands get "becoming ready" meanwhile. */
        pthread_mutex_unlock(&drive->lock.mutex);
        task_sleep(task, done_at);
        pthread_mutex_lock(&drive->lock.mutex);
    }
}

void ssc_load_unload(struct task *task)
{
    if (!get_bit(task->cdb[4], 0))
        unload(task);
    else if (get_bit(task->cdb[4], 2))
        task_bad_cdb(task, 4, 2); /* EOT goes only with an unload */
    else
        load(task);
}

void ssc_prevent_allow(struct task *task)
{
    struct drive *drive = drive_of(task);
    unsigned field = task->cdb[4] & 0x03;
    /* Cached data is flushed before a prevention ends. */
    if (field != 0x03 && (field != 0x01 || drive->lun.attached_changer) && !drive_flush(task))
        return;
    struct verdict verdict =
        drive_element_prevent(chassis_lock(drive->chassis), drive->number, task_host(task), field);
    chassis_finish(drive->chassis, task);
    chassis_answer(drive->chassis, task, &verdict);
}
