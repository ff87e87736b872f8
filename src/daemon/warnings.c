/* Settings that a start accepts, but that may not do what was meant. */
#include "internal.h"

void warn_of_forgotten_settings(const struct daemon *daemon)
{
    const struct config *config = daemon->config;
    bool custom_settings = config->library.profile != profile_named(DEFAULT_PROFILE) ||
                           config->iscsi.chap.user[0] || config->iscsi.allow.count > 0;
    if (inventory_set_custom_settings(daemon->chassis.inventory, custom_settings) && !config->given)
        log_line("the last start had a profile or iSCSI access rules. Settings aren't remembered, "
                 "and this start has no -c or --set, so it uses the defaults");
}

static void check_template(const char *text, const struct identity *identity, const char *where)
{
    struct filled filled;
    struct error checked;
    if (text && template_fill(text, identity, &filled, &checked) && filled.serial_cut_to)
        log_line("the serial %s is cut to %zu characters in %s", identity->serial,
                 filled.serial_cut_to, where);
}

static void check_serial_page(const struct device_model *model, const struct identity *identity)
{
    const struct page *page = page_find(&model->vpd_pages, 0x80, 0);
    if (page && !identity->old_identity)
        check_template(page->text, identity, "VPD page 80h");
}

/* Warns of a serial that is too long for VPD page 80h, or for the changer's list of drives. Hosts
 * use those two places to tell devices apart, and to pair a drive with its element. */
void warn_of_cut_serials(const struct library_settings *settings)
{
    struct identity identity = changer_identity(settings);
    if (settings->overrides.serial[0])
        check_serial_page(&settings->profile->device, &identity);
    for (unsigned drive = 0; drive < settings->count[ELEMENT_DRIVE]; drive++) {
        if (!settings->drives[drive].overrides.serial[0])
            continue;
        identity = drive_identity(settings, drive);
        check_serial_page(&settings->drives[drive].model->device, &identity);
        check_template(settings->profile->descriptors.drive_identifier_tail, &identity,
                       "the changer's list of drives");
    }
}
