# The library that every case starts with, and what the cases expect of each profile.

# shellcheck disable=SC2034 # the files that source this one use these
PROFILES=(generic scalar tl4000 sl150)

# VSM001L8 to VSM003L8 in slots 1 to 3, the cleaner in 6, mail slots 7 and 8, and two empty drives.
LIBRARY=(library.slots=6 library.mailslots=2 library.magazine_size=3 cartridges.0.count=3)

# vendor | product | first slot, mail slot and drive | the open door's ASCQ | what it has
declare -A PROFILE_FACTS=(
    [generic]='VSMC|TAPE LIBRARY|1024|256|16|18|mvprv lckd lckie preempt exchange modes open'
    [scalar]='QUANTUM|Scalar i7|4096|16|256|18|mvprv preempt exchange any-allow'
    [tl4000]='IBM|3573-TL|4096|16|256|83|lckd lckie open'
    [sl150]='STK|SL150|1000|10|500|18|lckd lckie'
)

use_profile() {
    IFS='|' read -r VENDOR PRODUCT FIRST_SLOT FIRST_MAILSLOT FIRST_DRIVE DOOR_ASCQ TRAITS \
        <<<"${PROFILE_FACTS[$1]}"
}

has() {
    [[ " $TRAITS " == *" $1 "* ]]
}
