/* The live fields of the changer's mode pages, and its log pages (SMC-3 7.2, 7.3). */
#include "internal.h"

static struct library_modes modes_for(const struct lun *lun, enum page_control control)
{
    const struct library *library = library_of(lun);
    bool changeable = library->settings.profile->changeable_modes;
    switch (control) {
    case PAGE_CHANGEABLE:
        return (struct library_modes){changeable, changeable, changeable, changeable};
    case PAGE_DEFAULT:
        return library->settings.modes;
    case PAGE_SAVED:
        return library_saved_modes(library);
    default:
        return library->frame.modes;
    }
}

static void set_bit(uint8_t *byte, unsigned number, bool value)
{
    *byte = (uint8_t)((*byte & ~(1U << number)) | bit_if(value, number));
}

static void element_addresses(const struct lun *lun, enum page_control control, uint8_t *page)
{
    const struct library_settings *settings = &library_of(lun)->settings;
    for (size_t type = ELEMENT_ROBOT; control != PAGE_CHANGEABLE && type < ELEMENT_TYPES; type++) {
        put_be16(page + 4 * type - 2, settings->first[type]);
        put_be16(page + 4 * type, settings->count[type]);
    }
}

/* The ACE bit of page 1Fh exists only if the profile's page sets S2C (SMC-2 capabilities). */
static bool reports_auto_clean(const struct lun *lun)
{
    const struct page *page = page_find(&lun->model->mode_pages, 0x1f, 0);
    return page && page->size > 3 && get_bit(page->data[3], 0);
}

static void hide_mailslots(uint8_t *page)
{
    page[2] &= (uint8_t)~ELEMENT_BIT(ELEMENT_MAILSLOT);
    for (uint8_t *rows = page + 3; rows <= page + 11; rows += 8) /* moves, and then exchanges */
        for (int type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++)
            rows[type] &= type == ELEMENT_MAILSLOT ? 0 : (uint8_t)~ELEMENT_BIT(ELEMENT_MAILSLOT);
}

static void capabilities(const struct lun *lun, enum page_control control, uint8_t *page)
{
    const struct library_settings *settings = &library_of(lun)->settings;
    if (reports_auto_clean(lun))
        set_bit(&page[3], 2, modes_for(lun, control).ace);
    if (settings->profile->hides_absent_mailslots && settings->count[ELEMENT_MAILSLOT] == 0)
        hide_mailslots(page);
}

static void set_capabilities(struct lun *lun, const uint8_t *page)
{
    struct library_modes modes = modes_for(lun, PAGE_CURRENT);
    if (reports_auto_clean(lun))
        modes.ace = get_bit(page[3], 2);
    library_set_modes(library_of(lun), modes, false);
}

static void extended_capabilities(const struct lun *lun, enum page_control control, uint8_t *page)
{
    struct library_modes modes = modes_for(lun, control);
    set_bit(&page[4], 5, modes.mvprv);
    set_bit(&page[6], 1, modes.lckie);
    set_bit(&page[6], 0, modes.lckd);
}

static void set_extended_capabilities(struct lun *lun, const uint8_t *page)
{
    struct library_modes modes = modes_for(lun, PAGE_CURRENT);
    modes.mvprv = get_bit(page[4], 5);
    modes.lckie = get_bit(page[6], 1);
    modes.lckd = get_bit(page[6], 0);
    library_set_modes(library_of(lun), modes, false);
}

const struct mode_page changer_mode_pages[3] = {
    {0x1d, 0, element_addresses, NULL, NULL},
    {0x1f, 0, capabilities, NULL, set_capabilities},
    {0x1f, 0x41, extended_capabilities, NULL, set_extended_capabilities},
};

static void changer_statistics(struct task *task, struct log_writer *writer)
{
    const struct library *library = library_of(task->unit);
    uint64_t picks = 0;
    uint64_t places = 0;
    uint64_t read = 0;
    uint64_t unreadable = 0;
    for (int type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++) {
        for (unsigned i = 0; i < library->settings.count[type]; i++) {
            const struct element *element = &library->elements[type][i];
            picks += element->picks;
            places += element->places;
            read += element->labels_read;
            unreadable += element->labels_unreadable;
        }
    }
    /* Parameters 2 and 4 count retries, and this robot makes none. */
    const struct frame *frame = &library->frame;
    const uint64_t counters[] = {
        frame->moves,          picks,       0, places, 0, read, unreadable, frame->door_opens,
        frame->mailslot_opens, frame->scans};
    for (unsigned code = 0; code < COUNT(counters); code++)
        log_counter(writer, code, 4, counters[code]);
}

static void element_statistics(struct task *task, struct log_writer *writer)
{
    const struct library *library = library_of(task->unit);
    enum element_type types[4];
    types_by_address(&library->settings, types);
    FOR_EACH (type, types) {
        for (unsigned i = 0; i < library->settings.count[*type]; i++) {
            const struct element *element = &library->elements[*type][i];
            uint8_t data[24] = {0};
            if (!writer->defaults) {
                put_be32(data, element->places);
                put_be32(data + 8, element->picks);
                put_be32(data + 16, element->labels_read);
                put_be32(data + 20, element->labels_unreadable);
            }
            log_bytes(writer, library->settings.first[*type] + i, data, sizeof data);
        }
    }
}

static void tape_alerts(struct task *task, struct log_writer *writer)
{
    log_tape_alerts(writer, library_alerts(library_of(task->unit)));
}

static void alert_response(struct task *task, struct log_writer *writer)
{
    log_alert_response(writer, library_alerts(library_of(task->unit)));
}

const struct log_page changer_log_pages[5] = {
    {0x0d, 0, log_temperature},    {0x12, 0, alert_response}, {0x14, 0, changer_statistics},
    {0x15, 0, element_statistics}, {0x2e, 0, tape_alerts},
};

/* Log page 14h has the totals of page 15h, so a reset of either page resets both. The inventory
 * stores none of these counters, so this bypasses the journal. */
void changer_reset_logs(struct lun *lun, uint8_t code)
{
    struct library *library = library_of(lun);
    if (code != 0 && code != 0x14 && code != 0x15)
        return;
    struct frame *frame = &library->frame;
    frame->moves = frame->door_opens = frame->mailslot_opens = frame->scans = 0;
    for (int type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++)
        for (unsigned i = 0; i < library->settings.count[type]; i++)
            library->elements[type][i] = (struct element){library->elements[type][i].cartridge};
}
