/* SCSI's numbers under their standard names. */
#ifndef VSMC_SCSI_CODES_H
#define VSMC_SCSI_CODES_H

enum device_type { DEVICE_TAPE = 0x01, DEVICE_OPTICAL = 0x05, DEVICE_CHANGER = 0x08 };

enum status {
    STATUS_GOOD = 0x00,
    STATUS_CHECK_CONDITION = 0x02,
    STATUS_BUSY = 0x08,
    STATUS_RESERVATION_CONFLICT = 0x18,
    STATUS_TASK_SET_FULL = 0x28,
    STATUS_TASK_ABORTED = 0x40,
};

enum sense_key {
    KEY_NO_SENSE = 0x0,
    KEY_RECOVERED_ERROR = 0x1,
    KEY_NOT_READY = 0x2,
    KEY_MEDIUM_ERROR = 0x3,
    KEY_HARDWARE_ERROR = 0x4,
    KEY_ILLEGAL_REQUEST = 0x5,
    KEY_UNIT_ATTENTION = 0x6,
    KEY_DATA_PROTECT = 0x7,
    KEY_BLANK_CHECK = 0x8,
    KEY_ABORTED_COMMAND = 0xb,
    KEY_VOLUME_OVERFLOW = 0xd,
};

/* ASC is in the high byte, and ASCQ in the low. sense_describe() makes its text from these
 * names. */
#define ADDITIONAL_SENSE_CODES(X)                                                                  \
    X(NO_ADDITIONAL_SENSE, 0x0000)                                                                 \
    X(FILEMARK_DETECTED, 0x0001)                                                                   \
    X(END_OF_PARTITION_DETECTED, 0x0002)                                                           \
    X(BEGINNING_OF_PARTITION_DETECTED, 0x0004)                                                     \
    X(END_OF_DATA_DETECTED, 0x0005)                                                                \
    X(PROGRAMMABLE_EARLY_WARNING_DETECTED, 0x0007)                                                 \
    X(CLEANING_REQUESTED, 0x0017)                                                                  \
    X(LOGICAL_UNIT_NOT_READY, 0x0400)                                                              \
    X(BECOMING_READY, 0x0401)                                                                      \
    X(MANUAL_INTERVENTION_REQUIRED, 0x0403)                                                        \
    X(LOGICAL_UNIT_OFFLINE, 0x0412)                                                                \
    X(A_DOOR_IS_OPEN, 0x0418)                                                                      \
    X(LOGICAL_UNIT_COMMUNICATION_FAILURE, 0x0800)                                                  \
    X(WRITE_ERROR, 0x0c00)                                                                         \
    X(INVALID_FIELD_IN_COMMAND_INFORMATION_UNIT, 0x0e03)                                           \
    X(LOGICAL_BLOCK_GUARD_CHECK_FAILED, 0x1001)                                                    \
    X(UNRECOVERED_READ_ERROR, 0x1100)                                                              \
    X(MECHANICAL_POSITIONING_ERROR, 0x1501)                                                        \
    X(PARAMETER_LIST_LENGTH_ERROR, 0x1a00)                                                         \
    X(INVALID_COMMAND_OPERATION_CODE, 0x2000)                                                      \
    X(LOGICAL_BLOCK_ADDRESS_OUT_OF_RANGE, 0x2100)                                                  \
    X(INVALID_ELEMENT_ADDRESS, 0x2101)                                                             \
    X(INVALID_FIELD_IN_CDB, 0x2400)                                                                \
    X(LOGICAL_UNIT_NOT_SUPPORTED, 0x2500)                                                          \
    X(INVALID_FIELD_IN_PARAMETER_LIST, 0x2600)                                                     \
    X(PARAMETER_VALUE_INVALID, 0x2602)                                                             \
    X(INVALID_RELEASE_OF_PERSISTENT_RESERVATION, 0x2604)                                           \
    X(DATA_DECRYPTION_KEY_FAIL_LIMIT_REACHED, 0x2610)                                              \
    X(WRITE_PROTECTED, 0x2700)                                                                     \
    X(NOT_READY_TO_READY_CHANGE, 0x2800)                                                           \
    X(IMPORT_OR_EXPORT_ELEMENT_ACCESSED, 0x2801)                                                   \
    X(POWER_ON_OR_RESET_OCCURRED, 0x2900)                                                          \
    X(POWER_ON_OCCURRED, 0x2901)                                                                   \
    X(SCSI_BUS_RESET_OCCURRED, 0x2902)                                                             \
    X(BUS_DEVICE_RESET_FUNCTION_OCCURRED, 0x2903)                                                  \
    X(I_T_NEXUS_LOSS_OCCURRED, 0x2907)                                                             \
    X(MODE_PARAMETERS_CHANGED, 0x2a01)                                                             \
    X(LOG_PARAMETERS_CHANGED, 0x2a02)                                                              \
    X(RESERVATIONS_PREEMPTED, 0x2a03)                                                              \
    X(RESERVATIONS_RELEASED, 0x2a04)                                                               \
    X(REGISTRATIONS_PREEMPTED, 0x2a05)                                                             \
    X(TIMESTAMP_CHANGED, 0x2a10)                                                                   \
    X(DATA_ENCRYPTION_PARAMETERS_CHANGED_BY_ANOTHER_I_T_NEXUS, 0x2a11)                             \
    X(DATA_ENCRYPTION_PARAMETERS_CHANGED_BY_VENDOR_SPECIFIC_EVENT, 0x2a12)                         \
    X(DATA_ENCRYPTION_KEY_INSTANCE_COUNTER_HAS_CHANGED, 0x2a13)                                    \
    X(MEDIUM_REMOVAL_PREVENTION_PREEMPTED, 0x2a15)                                                 \
    X(COMMAND_SEQUENCE_ERROR, 0x2c00)                                                              \
    X(COMMANDS_CLEARED_BY_ANOTHER_INITIATOR, 0x2f00)                                               \
    X(INCOMPATIBLE_MEDIUM_INSTALLED, 0x3000)                                                       \
    X(CLEANING_CARTRIDGE_INSTALLED, 0x3003)                                                        \
    X(CANNOT_WRITE_INCOMPATIBLE_FORMAT, 0x3005)                                                    \
    X(CLEANING_FAILURE, 0x3007)                                                                    \
    X(WORM_MEDIUM_OVERWRITE_ATTEMPTED, 0x300c)                                                     \
    X(CLEANING_VOLUME_EXPIRED, 0x3013)                                                             \
    X(MEDIUM_FORMAT_CORRUPTED, 0x3100)                                                             \
    X(SAVING_PARAMETERS_NOT_SUPPORTED, 0x3900)                                                     \
    X(MEDIUM_NOT_PRESENT, 0x3a00)                                                                  \
    X(MEDIUM_NOT_PRESENT_TRAY_CLOSED, 0x3a01)                                                      \
    X(MEDIUM_NOT_PRESENT_TRAY_OPEN, 0x3a02)                                                        \
    X(SEQUENTIAL_POSITIONING_ERROR, 0x3b00)                                                        \
    X(POSITION_PAST_BEGINNING_OF_MEDIUM, 0x3b0c)                                                   \
    X(MEDIUM_DESTINATION_ELEMENT_FULL, 0x3b0d)                                                     \
    X(MEDIUM_SOURCE_ELEMENT_EMPTY, 0x3b0e)                                                         \
    X(MEDIUM_MAGAZINE_NOT_ACCESSIBLE, 0x3b11)                                                      \
    X(MEDIUM_MAGAZINE_REMOVED, 0x3b12)                                                             \
    X(MEDIUM_MAGAZINE_INSERTED, 0x3b13)                                                            \
    X(ELEMENT_DISABLED, 0x3b18)                                                                    \
    X(ELEMENT_ENABLED, 0x3b19)                                                                     \
    X(ECHO_BUFFER_OVERWRITTEN, 0x3f0f)                                                             \
    X(INTERNAL_TARGET_FAILURE, 0x4400)                                                             \
    X(PROTOCOL_SERVICE_CRC_ERROR, 0x4705)                                                          \
    X(MEDIA_LOAD_OR_EJECT_FAILED, 0x5300)                                                          \
    X(MEDIUM_REMOVAL_PREVENTED, 0x5302)                                                            \
    X(MEDIUM_REMOVAL_PREVENTED_BY_DATA_TRANSFER_ELEMENT, 0x5303)                                   \
    X(INSUFFICIENT_REGISTRATION_RESOURCES, 0x5504)                                                 \
    X(AUXILIARY_MEMORY_OUT_OF_SPACE, 0x5506)                                                       \
    X(OPERATOR_SELECTED_WRITE_PROTECT, 0x5a02)                                                     \
    X(UNABLE_TO_DECRYPT_DATA, 0x7401)                                                              \
    X(UNENCRYPTED_DATA_ENCOUNTERED_WHILE_DECRYPTING, 0x7402)                                       \
    X(INCORRECT_DATA_ENCRYPTION_KEY, 0x7403)                                                       \
    X(CRYPTOGRAPHIC_INTEGRITY_VALIDATION_FAILED, 0x7404)                                           \
    X(ENCRYPTION_PARAMETERS_NOT_USEABLE, 0x7407)                                                   \
    X(ENCRYPTION_MODE_MISMATCH_ON_READ, 0x7409)                                                    \
    X(ENCRYPTED_BLOCK_NOT_RAW_READ_ENABLED, 0x740a)                                                \
    X(LABEL_UNREADABLE, 0x8301)

#define AS_ENUMERATOR(name, code) ASC_##name = (code),
enum { ADDITIONAL_SENSE_CODES(AS_ENUMERATOR) };
#undef AS_ENUMERATOR

enum opcode {
    OP_TEST_UNIT_READY = 0x00,
    OP_REWIND = 0x01,
    OP_REQUEST_SENSE = 0x03,
    OP_FORMAT_MEDIUM = 0x04,
    OP_READ_BLOCK_LIMITS = 0x05,
    OP_INITIALIZE_ELEMENT_STATUS = 0x07,
    OP_READ = 0x08,
    OP_WRITE = 0x0a,
    OP_SET_CAPACITY = 0x0b,
    OP_WRITE_FILEMARKS = 0x10,
    OP_SPACE_6 = 0x11,
    OP_INQUIRY = 0x12,
    OP_VERIFY = 0x13,
    OP_MODE_SELECT_6 = 0x15,
    OP_RESERVE_6 = 0x16,
    OP_RELEASE_6 = 0x17,
    OP_ERASE = 0x19,
    OP_MODE_SENSE_6 = 0x1a,
    OP_LOAD_UNLOAD = 0x1b,
    OP_OPEN_CLOSE_IMPORT_EXPORT_ELEMENT = 0x1b,
    OP_START_STOP_UNIT = 0x1b,
    OP_RECEIVE_DIAGNOSTIC_RESULTS = 0x1c,
    OP_SEND_DIAGNOSTIC = 0x1d,
    OP_PREVENT_ALLOW_MEDIUM_REMOVAL = 0x1e,
    OP_READ_CAPACITY_10 = 0x25,
    OP_READ_10 = 0x28,
    OP_SEEK_10 = 0x2b,
    OP_LOCATE_10 = 0x2b,
    OP_POSITION_TO_ELEMENT = 0x2b,
    OP_READ_POSITION = 0x34,
    OP_INITIALIZE_ELEMENT_STATUS_WITH_RANGE = 0x37,
    OP_WRITE_BUFFER = 0x3b,
    OP_READ_BUFFER = 0x3c,
    OP_READ_TOC = 0x43,
    OP_REPORT_DENSITY_SUPPORT = 0x44,
    OP_GET_CONFIGURATION = 0x46,
    OP_GET_EVENT_STATUS_NOTIFICATION = 0x4a,
    OP_LOG_SELECT = 0x4c,
    OP_LOG_SENSE = 0x4d,
    OP_READ_DISC_INFORMATION = 0x51,
    OP_READ_TRACK_INFORMATION = 0x52,
    OP_MODE_SELECT_10 = 0x55,
    OP_RESERVE_10 = 0x56,
    OP_RELEASE_10 = 0x57,
    OP_MODE_SENSE_10 = 0x5a,
    OP_PERSISTENT_RESERVE_IN = 0x5e,
    OP_PERSISTENT_RESERVE_OUT = 0x5f,
    OP_ALLOW_OVERWRITE = 0x82,
    OP_READ_ATTRIBUTE = 0x8c,
    OP_WRITE_ATTRIBUTE = 0x8d,
    OP_SPACE_16 = 0x91,
    OP_LOCATE_16 = 0x92,
    OP_SERVICE_ACTION_IN_16 = 0x9e,
    OP_REPORT_LUNS = 0xa0,
    OP_SECURITY_PROTOCOL_IN = 0xa2,
    OP_MAINTENANCE_IN = 0xa3,
    OP_MAINTENANCE_OUT = 0xa4,
    OP_MOVE_MEDIUM = 0xa5,
    OP_EXCHANGE_MEDIUM = 0xa6,
    OP_READ_12 = 0xa8,
    OP_READ_DISC_STRUCTURE = 0xad,
    OP_REQUEST_VOLUME_ELEMENT_ADDRESS = 0xb5,
    OP_SECURITY_PROTOCOL_OUT = 0xb5,
    OP_SEND_VOLUME_TAG = 0xb6,
    OP_READ_ELEMENT_STATUS = 0xb8,
    OP_MECHANISM_STATUS = 0xbd,
    OP_INITIALIZE_ELEMENT_STATUS_VENDOR = 0xe7,
};

/* Service actions of MAINTENANCE IN and OUT. */
enum {
    SA_REQUEST_DATA_TRANSFER_ELEMENT_INQUIRY = 0x06,
    SA_REPORT_SUPPORTED_OPERATION_CODES = 0x0c,
    SA_TIMESTAMP = 0x0f,
    SA_REPORT_ELEMENT_INFORMATION = 0x10, /* of SERVICE ACTION IN(16) */
};

enum {
    PRIN_READ_KEYS,
    PRIN_READ_RESERVATION,
    PRIN_REPORT_CAPABILITIES,
    PRIN_READ_FULL_STATUS,
};

enum {
    PROUT_REGISTER,
    PROUT_RESERVE,
    PROUT_RELEASE,
    PROUT_CLEAR,
    PROUT_PREEMPT,
    PROUT_PREEMPT_AND_ABORT,
    PROUT_REGISTER_AND_IGNORE_EXISTING_KEY,
};

/* The CODE field of SPACE. */
enum { SPACE_BLOCKS, SPACE_FILEMARKS, SPACE_SEQUENTIAL_FILEMARKS, SPACE_END_OF_DATA };

#endif
