/* TapeAlert flags that follow from the library's state. Each stays set while its cause lasts. */
#include "internal.h"

uint64_t library_alerts(const struct library *library)
{
    static const unsigned of_physical_fault[] = {
        [PHYSICAL_JAM] = LIBRARY_ALERT_MECHANISM,
        [PHYSICAL_UNREADABLE] = LIBRARY_ALERT_UNREADABLE_LABEL,
        [PHYSICAL_STUCK] = LIBRARY_ALERT_PICK_RETRY,
        [PHYSICAL_BAD_BLOCK] = 0,
    };
    uint64_t flags = 0;
    for (unsigned i = 0; i < library->physical_faults.count; i++) {
        const struct physical_fault *fault = &library->physical_faults.list[i];
        bool inside = !fault->cartridge || fault->cartridge->place.type != ELEMENT_NONE;
        if (of_physical_fault[fault->kind] && inside)
            flags |= ALERT(of_physical_fault[fault->kind]);
    }
    if (library->frame.door_open)
        flags |= ALERT(LIBRARY_ALERT_DOOR);
    for (unsigned magazine = 0; magazine < library_magazines(&library->settings); magazine++)
        if (library->magazine_out[magazine])
            flags |= ALERT(LIBRARY_ALERT_MAGAZINE);
    for (unsigned drive = 0; drive < library->settings.count[ELEMENT_DRIVE]; drive++)
        if (library->drive_elements[drive].offline)
            flags |= ALERT(LIBRARY_ALERT_DRIVE_OFFLINE);
    if (library_lacks_cleaner(library))
        flags |= ALERT(LIBRARY_ALERT_MAINTENANCE);
    return flags;
}

static uint64_t cartridge_alerts(const struct library *library, const struct cartridge *cartridge)
{
    const struct drive_model *model = library->settings.drives[cartridge->place.index].model;
    uint64_t flags = 0;
    if (library_has_fault(library, PHYSICAL_STUCK, cartridge))
        flags |= ALERT(DRIVE_ALERT_UNLOAD_FAILURE);
    if (cartridge->cleaner)
        flags |= ALERT(DRIVE_ALERT_CLEANING_MEDIA);
    else if (!(model->reads >> cartridge->media & 1))
        flags |= ALERT(DRIVE_ALERT_UNSUPPORTED_FORMAT);
    else if (!(model->writes >> cartridge->media & 1))
        flags |= ALERT(DRIVE_ALERT_READ_ONLY_FORMAT);
    return flags;
}

uint64_t drive_element_alerts(const struct library *library, unsigned drive)
{
    const struct drive_element *element = &library->drive_elements[drive];
    const struct cartridge *cartridge = cartridge_at(library, drive_place(drive));
    uint64_t flags = cartridge ? cartridge_alerts(library, cartridge) : 0;
    if (element->needs_cleaning)
        flags |= ALERT(DRIVE_ALERT_CLEAN_NOW);
    /* The last cleaning's result shows until the next one begins. */
    if (element->state != DRIVE_CLEANING && element->cleaning == CLEANING_EXPIRED)
        flags |= ALERT(DRIVE_ALERT_EXPIRED_CLEANER);
    if (element->state != DRIVE_CLEANING && element->cleaning == CLEANING_FAILED)
        flags |= ALERT(DRIVE_ALERT_INVALID_CLEANER);
    return flags;
}
