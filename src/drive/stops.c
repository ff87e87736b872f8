/* The sense for a command that stops short, at a filemark, at the end of data or on a write error.
 * The flush is here too, since its failure is a write error. */
#include "internal.h"

bool drive_stop_short(struct task *task, struct sense sense, uint64_t residue)
{
    sense.valid = residue <= INT32_MAX; /* fixed sense has no room for more */
    sense.information = sense.valid ? (int32_t)residue : 0;
    return task_fail_sense(task, sense);
}

bool drive_stop_at_filemark(struct task *task, uint64_t residue)
{
    return drive_stop_short(
        task, (struct sense){KEY_NO_SENSE, ASC_FILEMARK_DETECTED, SENSE_FILEMARK}, residue);
}

bool drive_stop_at_end(struct task *task, uint64_t residue)
{
    uint8_t flags = past_early_warning(drive_of(task)) ? SENSE_EOM : 0;
    return drive_stop_short(task, (struct sense){KEY_BLANK_CHECK, ASC_END_OF_DATA_DETECTED, flags},
                            residue);
}

bool drive_write_failed(struct task *task, const struct error *error, uint64_t residue)
{
    struct drive *drive = drive_of(task);
    log_line("drive %u: %s", drive->number, error->text);
    task_explain(task, "%s", error->text);
    drive->this_load.write_errors++;
    drive->write_errors++;
    drive->wear.write_errors++;
    drive->alerts |= ALERT(DRIVE_ALERT_HARD_ERROR) | ALERT(DRIVE_ALERT_WRITE_FAILURE);
    return drive_stop_short(task, (struct sense){KEY_MEDIUM_ERROR, ASC_WRITE_ERROR},
                            residue ? residue : UINT64_MAX);
}

bool drive_flush(struct task *task)
{
    struct drive *drive = drive_of(task);
    struct error error;
    if (!drive_report_failed_flush(drive, &error))
        return drive_write_failed(task, &error, 0);
    if (!drive->tape || !tape_is_dirty(drive->tape))
        return true;
    task_will_block(task);
    return tape_flush(drive->tape, &error) || drive_write_failed(task, &error, 0);
}
