/* The changer's mode and log pages (SMC-3 7.2, 7.3). */
#include "internal.h"

static struct library_modes modes_for(const struct lun *lun, enum page_control control)
{
    const struct library *library = library_of(lun);
    bool changeable = lun->features & FEATURE_CHANGEABLE_MODES;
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

static size_t element_addresses(const struct lun *lun, enum page_control control, uint8_t *page)
{
    const struct library_settings *settings = &library_of(lun)->settings;
    for (size_t type = ELEMENT_ROBOT; control != PAGE_CHANGEABLE && type < ELEMENT_TYPES; type++) {
        put_be16(page + 4 * type - 2, settings->first[type]);
        put_be16(page + 4 * type, settings->count[type]);
    }
    return 20;
}

static size_t transport_geometry(const struct lun *lun, enum page_control control, uint8_t *page)
{
    (void)lun;
    (void)control;
    page[2] = bit_if(false, 0); /* ROTATE: a tape has one side */
    return 4;
}

static size_t capabilities(const struct lun *lun, enum page_control control, uint8_t *page)
{
    const struct profile *profile = library_of(lun)->settings.profile;
    page[3] = bit_if(modes_for(lun, control).ace && profile->reports_smc2, 2);
    if (control == PAGE_CHANGEABLE)
        return 20;
    page[2] =
        ELEMENT_BIT(ELEMENT_SLOT) | ELEMENT_BIT(ELEMENT_MAILSLOT) | ELEMENT_BIT(ELEMENT_DRIVE);
    page[3] |= bit_if(profile->reports_smc2, 1) | bit_if(profile->reports_smc2, 0); /* VTRP, S2C */
    for (int type = ELEMENT_ROBOT; type < ELEMENT_TYPES; type++) {
        page[3 + type] = profile->moves[type];
        page[11 + type] = lun->features & FEATURE_EXCHANGE ? profile->moves[type] : 0;
    }
    return 20;
}

static void set_capabilities(struct lun *lun, const uint8_t *page)
{
    struct library_modes modes = modes_for(lun, PAGE_CURRENT);
    if (lun->features & FEATURE_CHANGEABLE_MODES)
        modes.ace = get_bit(page[3], 2);
    library_set_modes(library_of(lun), modes, false);
}

static size_t extended_capabilities(const struct lun *lun, enum page_control control, uint8_t *page)
{
    struct library_modes modes = modes_for(lun, control);
    page[4] = bit_if(modes.mvprv, 5);
    page[6] = bit_if(modes.lckie, 1) | bit_if(modes.lckd, 0);
    if (control != PAGE_CHANGEABLE) {
        page[4] |= bit_if(!(lun->features & FEATURE_CLOSE_MAILSLOT), 2); /* USRCL */
        page[4] |= bit_if(!(lun->features & FEATURE_OPEN_MAILSLOT), 1);  /* USROP */
        page[4] |= bit_if(true, 0);                                      /* IEST */
        page[5] |= bit_if(true, 0);                                      /* SMGZ */
        page[6] |= bit_if(lun->features & FEATURE_EXCHANGE, 2);          /* TREXC */
    }
    return 20;
}

static void set_extended_capabilities(struct lun *lun, const uint8_t *page)
{
    struct library_modes modes = modes_for(lun, PAGE_CURRENT);
    modes.mvprv = get_bit(page[4], 5);
    modes.lckie = get_bit(page[6], 1);
    modes.lckd = get_bit(page[6], 0);
    library_set_modes(library_of(lun), modes, false);
}

const struct mode_page changer_mode_pages[4] = {
    {0x1d, 0, element_addresses, NULL, NULL},
    {0x1e, 0, transport_geometry, NULL, NULL},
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

const struct log_page changer_log_pages[3] = {
    {0x14, changer_statistics},
    {0x15, element_statistics},
    {0x2e, tape_alerts},
};
