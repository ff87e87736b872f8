/* What the drive can do: GET CONFIGURATION, and the older mode page 2Ah. */
#include "internal.h"

enum { DVD_ROM_PROFILE = 0x0010, PERSISTENT = 0x02, CURRENT = 0x01 };
enum { TRAY = 0x20, EJECT = 0x08, NO_JUMPER = 0x04, LOCK_STATE = 0x02, LOCK = 0x01 };

struct feature {
    uint16_t code;
    bool persistent; /* always current; other features are current only with a disc */
    uint8_t version, size, data[8];
};

static bool lacks_jumper(const struct optical *optical)
{
    return !optical->chassis->library->settings.prevent_jumper;
}

void mmc_get_configuration(struct task *task)
{
    enum { ALL, ONLY_CURRENT, ONLY_ONE };
    const struct optical *optical = optical_of(task);
    bool disc = optical_has_disc(optical);
    const struct feature features[] = {
        {0x0000, true, 0, 4, {0, DVD_ROM_PROFILE, disc}}, /* Profile List */
        {0x0001, true, 2, 8, {0, 0, 0, 1}},               /* Core, on SCSI */
        {0x0002, true, 1, 4},                             /* Morphing, polled */
        {0x0003,
         true,
         0,
         4,
         {TRAY | EJECT | bit_if(lacks_jumper(optical), 2) | LOCK}},   /* Removable Medium */
        {0x0010, false, 0, 8, {0, 0, DISC_SECTOR >> 8, 0, 0, 16, 1}}, /* Random Readable */
        {0x001f, false, 1, 4},                                        /* DVD Read */
    };
    unsigned wanted = task->cdb[1] & 0x03;
    unsigned first = get_be16(task->cdb + 2);
    if (wanted > ONLY_ONE) {
        task_bad_cdb(task, 1, 1);
        return;
    }
    reply_add_be(&task->reply, 8, disc ? DVD_ROM_PROFILE : 0);
    FOR_EACH (feature, features) {
        bool current = feature->persistent || disc;
        if (feature->code < first || (wanted == ONLY_CURRENT && !current) ||
            (wanted == ONLY_ONE && feature->code != first))
            continue;
        reply_add_be(&task->reply, 2, feature->code);
        reply_add_be(&task->reply, 1,
                     (unsigned)feature->version << 2 | (feature->persistent ? PERSISTENT : 0U) |
                         (current ? CURRENT : 0U));
        reply_add_be(&task->reply, 1, feature->size);
        reply_add(&task->reply, feature->data, feature->size);
    }
    reply_patch(&task->reply, 0, 4, task->reply.length - 4);
}

static void capabilities(const struct lun *lun, enum page_control control, uint8_t *page)
{
    const struct optical *optical = lun->device;
    bool locked = control == PAGE_CURRENT
                      ? hosts_has(&optical->view.unload_preventers, optical->host)
                      : lacks_jumper(optical);
    if (control != PAGE_CHANGEABLE)
        page[6] = (uint8_t)((page[6] & ~(NO_JUMPER | LOCK_STATE)) |
                            (lacks_jumper(optical) ? NO_JUMPER : 0) | (locked ? LOCK_STATE : 0));
}

const struct mode_page optical_mode_pages[1] = {{0x2a, 0, capabilities}};
