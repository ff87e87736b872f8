/* The live fields of the drive's mode parameters (SSC-4 8.3). None is saved. */
#include "internal.h"

const struct drive_modes drive_default_modes = {.buffered = true, .compress = true};

static struct drive_modes modes_for(const struct lun *lun, enum page_control control)
{
    static const struct drive_modes changeable = {0, true, true, true, true, UINT16_MAX};
    if (control == PAGE_CHANGEABLE)
        return changeable;
    return control == PAGE_CURRENT ? ((struct drive *)lun->device)->modes : drive_default_modes;
}

static bool holds_worm(const struct drive *drive)
{
    return drive->view.state == DRIVE_LOADED && drive->view.cartridge.worm;
}

struct mode_header drive_header(const struct lun *lun, enum page_control control)
{
    (void)control; /* SPC-4 6.13.1: the header always has the current values */
    const struct drive *drive = lun->device;
    bool loaded = drive->view.state == DRIVE_LOADED;
    const struct media *media =
        media_at(loaded ? drive->view.cartridge.media : drive->model->native);
    struct mode_header header = {
        .device_specific = bit_if(drive_is_protected(drive), 7) | bit_if(drive->modes.buffered, 4),
        .density = loaded || drive->model->empty_density ? media->density : 0,
        .block_size = drive->modes.block_size,
    };
    if (loaded && drive->model->names_media)
        header.medium_type = (uint8_t)(media->medium_type + (holds_worm(drive) ? 4 : 0));
    else
        header.medium_type = holds_worm(drive);
    return header;
}

/* The cartridge decides the density, so any that the drive knows is accepted and has no effect. */
const void *drive_header_fault(const struct lun *lun, const struct mode_header *header)
{
    enum { DEFAULT_DENSITY = 0x00, SAME_DENSITY = 0x7f };
    const struct drive *drive = lun->device;
    bool known = header->density == DEFAULT_DENSITY || header->density == SAME_DENSITY ||
                 header->density == drive_header(lun, PAGE_CURRENT).density;
    for (unsigned i = 0; i < MEDIA_COUNT; i++)
        known |= (drive->model->reads >> i & 1) && media_at(i)->density == header->density;
    if ((header->device_specific >> 4 & 0x07) > 1)
        return &header->device_specific;
    if (!known)
        return &header->density;
    return header->block_size > drive->model->max_block +
                                    (drive->host->protection.method ? CHECK_VALUE_SIZE : 0U)
               ? &header->block_size
               : NULL;
}

void drive_set_header(struct lun *lun, const struct mode_header *header)
{
    struct drive *drive = lun->device;
    drive->modes.buffered = get_bit(header->device_specific, 4);
    drive->modes.block_size = header->block_size;
}

static void compression(const struct lun *lun, enum page_control control, uint8_t *page)
{
    page[2] = (page[2] & 0x7f) | bit_if(modes_for(lun, control).compress, 7); /* DCE */
    if (control == PAGE_CHANGEABLE)
        page[7] = page[11] = 0xff;
}

/* The drive has one algorithm. A host may call it 1, the default, or FFh, an unregistered one. */
static size_t check_compression(const struct lun *lun, const uint8_t *page)
{
    const struct page *own = page_find(&lun->model->mode_pages, 0x0f, 0);
    for (size_t at = 7; own && at <= 11 && at < 2U + own->data[1]; at += 4)
        if (page[at] != own->data[at] && page[at] != 0x01 && page[at] != 0xff)
            return at;
    return 0;
}

/* Pages 0Fh and 10h both switch compression. A parameter list may hold both pages with only one of
 * them changed, so a page counts only if it differs from the setting before the command. */
static void switch_compression(struct drive *drive, bool on)
{
    if (on != drive->compressed_on_entry)
        drive->modes.compress = on;
}

static void set_compression(struct lun *lun, const uint8_t *page)
{
    switch_compression(lun->device, get_bit(page[2], 7));
}

static void configuration(const struct lun *lun, enum page_control control, uint8_t *page)
{
    struct drive_modes modes = modes_for(lun, control);
    page[10] |= bit_if(modes.software_protect, 2);
    page[14] = modes.compress;
    if (control != PAGE_CHANGEABLE)
        page[3] = (uint8_t)((const struct drive *)lun->device)->partition;
}

static void set_configuration(struct lun *lun, const uint8_t *page)
{
    struct drive *drive = lun->device;
    drive->modes.software_protect = get_bit(page[10], 2);
    switch_compression(drive, page[14]);
}

static void configuration_extension(const struct lun *lun, enum page_control control, uint8_t *page)
{
    struct drive_modes modes = modes_for(lun, control);
    page[5] |= bit_if(modes.append_only, 4); /* WRITE MODE */
    put_be16(page + 6, modes.early_warning_mb);
}

/* Append-only mode would protect nothing if a host could end it with the cartridge loaded. */
static size_t check_configuration_extension(const struct lun *lun, const uint8_t *page)
{
    const struct drive *drive = lun->device;
    return drive->modes.append_only && !get_bit(page[5], 4) && drive->view.state == DRIVE_LOADED
               ? 5
               : 0;
}

static void set_configuration_extension(struct lun *lun, const uint8_t *page)
{
    struct drive *drive = lun->device;
    drive->modes.append_only = get_bit(page[5], 4);
    drive->modes.early_warning_mb = get_be16(page + 6);
}

static void medium_configuration(const struct lun *lun, enum page_control control, uint8_t *page)
{
    page[2] = control != PAGE_CHANGEABLE && holds_worm(lun->device); /* WORMM */
}

static void ibm_medium_sense(const struct lun *lun, enum page_control control, uint8_t *page)
{
    const struct drive_view *view = &((const struct drive *)lun->device)->view;
    bool switched = view->state == DRIVE_LOADED && view->cartridge.protect;
    page[10] = bit_if(control != PAGE_CHANGEABLE && switched, 7); /* physical write protection */
}

static void ibm_read_write_control(const struct lun *lun, enum page_control control, uint8_t *page)
{
    struct drive *drive = lun->device;
    if (control != PAGE_CURRENT)
        return;
    page[20] = keys_in_force(drive)->encryption == ENCRYPTION_ON;
    page[24] = drive_tape(drive) && tape_holds_encrypted(drive->tape);
}

const struct mode_page drive_mode_pages[8] = {
    {0x0a, 0xf0, protection_page_show, protection_page_check, protection_page_apply, 0, true},
    {0x0f, 0, compression, check_compression, set_compression},
    {0x10, 0, configuration, NULL, set_configuration},
    {0x10, 0x01, configuration_extension, check_configuration_extension,
     set_configuration_extension},
    {0x11, 0, partition_page_show, partition_page_check, partition_page_apply, PARTITION_PAGE_MIN},
    {0x1d, 0, medium_configuration},
    {0x23, 0, ibm_medium_sense},
    {0x25, 0, ibm_read_write_control},
};
