// The parts of the API's JSON that the page reads. docs/status.md describes all of it.

interface Cartridge {
    barcode: string;
    kind: 'data' | 'worm' | 'cleaner' | 'disc';
    media: string | null;
    location: string;
    volume_tag: string | null;
    written: boolean;
    capacity: number;
    uses: number | null;
    protect: boolean;
    loads: number;
}

interface Slot { slot: number; address: number; cartridge: Cartridge | null }
interface Opening { open: boolean; locked_by: string[] }
interface Reservation { reserved_by: string | null; registrations: { host: string; holder: boolean }[] }
interface Nexus { host: string; path: string; commands: number; prevents_devices: string[] }

interface Drive {
    drive: number;
    lun: number;
    type: 'tape' | 'optical';
    vendor: string;
    product: string;
    state: 'empty' | 'loading' | 'loaded' | 'ejected' | 'cleaning';
    offline: boolean;
    encrypts: boolean;
    needs_cleaning: boolean;
    locked_at_start: boolean;
    cartridge: Cartridge | null;
    position: { partition: number; file: number; block: number } | null;
    eject_prevented_by: string[];
    persistently_prevented_by: string[];
    robot_prevented_by: string[];
    tape_alerts: number[];
    reservation: Reservation;
}

interface Fault {
    id: number;
    action: string;
    value: string | null;
    op?: string;
    host?: string | null;
    hits?: number;
    times?: number;
}

interface Status {
    library: { version: string; profile: string; vendor: string; product: string; serial: string; portal: string | null };
    changer: {
        jammed: boolean;
        lacks_cleaner: boolean;
        prevented_by: string[];
        exports_prevented_by: string[];
        reservation: Reservation;
    };
    door: Opening;
    mailslot: Opening;
    magazines: { count: number; size: number; out: number[] };
    drives: Drive[];
    slots: Slot[];
    mailslots: Slot[];
    shelf: Cartridge[];
    nexuses: Nexus[];
    faults: Fault[];
}

interface TraceRecord {
    time: string;
    host: string | null;
    lun: number | null;
    event?: string;
    command?: string;
    fields?: Record<string, number>;
    status?: string;
    sense?: string | null;
    sense_text?: string | null;
    reason?: string | null;
    dropped_before?: number;
}

type Options = Record<string, string | boolean>;
type Child = Node | string | false | null | undefined;
