/* What SECURITY PROTOCOL IN and OUT share (SSC-4 8.5). */
#ifndef VSMC_DRIVE_SECURITY_H
#define VSMC_DRIVE_SECURITY_H

#include "internal.h"

enum { PROTOCOL_INFORMATION = 0x00, PROTOCOL_TAPE_ENCRYPTION = 0x20 };
enum { SET_DATA_ENCRYPTION_PAGE = 0x0010, ALGORITHM_INDEX = 1 };
enum { UNAUTHENTICATED_KAD, AUTHENTICATED_KAD, KAD_HEADER = 4 };

/* LTO-3 has no encryption. */
static inline bool volume_can_be_encrypted(const struct drive *drive)
{
    return drive->view.state == DRIVE_LOADED && drive->view.cartridge.media != LTO_3;
}

#endif
