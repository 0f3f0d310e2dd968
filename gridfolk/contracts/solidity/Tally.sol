// SPDX-License-Identifier: MIT
// solhint-disable one-contract-per-file
pragma solidity 0.8.30;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";

// A site's report and the fleet's totals, one storage slot each. Both keep four energies in the
// same 48-bit lanes, so that one addition and one subtraction update all four sums.
//
//   bits    0-47         48-95       96-143      144-191    192-231    232-246  247     248
//   Report  availableWh  headroomWh  exportedWh  surplusWh  reportedS  socBps   member  eligible
//   Totals  availableWh  headroomWh  exportedWh  surplusWh  eligibleWh (192-239)
//
// The two signed lanes are stored plus 2^47, so no lane is ever negative and none borrows from its
// neighbour. That also keeps both slots from zero, which would cost 17,100 gas more to fill again.
// The caller must keep every energy, and every sum of them, below 2^47 in size.

/// @dev A site's last report; zero for an account that was never registered.
type Report is uint256;

/// @dev Sums over the reports that count.
type Totals is uint256;

using Reports for Report global;
using Sums for Totals global;

uint256 constant SIGN_OFFSET = 1 << 47;
uint256 constant NO_ENERGY = (SIGN_OFFSET << 96) | (SIGN_OFFSET << 144);
uint256 constant MEMBER = 1 << 247;
Report constant NO_REPORT = Report.wrap(NO_ENERGY | MEMBER);
Totals constant NO_TOTALS = Totals.wrap(NO_ENERGY);

function signedLane(uint256 lane) pure returns (int256) {
    // Both terms are below 2^48.
    unchecked {
        return int256(uint256(uint48(lane))) - int256(SIGN_OFFSET);
    }
}

/// @title Packs and reads a site's report
/// @notice The layout is at the top of this file.
library Reports {
    /// @dev Each value must fit its field.
    function pack(
        uint256 timeS,
        uint256 soc,
        uint256 available,
        uint256 headroom,
        int256 exported,
        int256 surplus
    ) internal pure returns (Report) {
        // A negative energy wraps, and so subtracts from its lane's offset.
        unchecked {
            uint256 energies = Report.unwrap(NO_REPORT) + available + (headroom << 48)
                + (uint256(exported) << 96) + (uint256(surplus) << 144);
            return Report.wrap(energies | (timeS << 192) | (soc << 232));
        }
    }

    function eligibleIf(Report self, bool eligible) internal pure returns (Report) {
        return Report.wrap(Report.unwrap(self) | (SafeCast.toUint(eligible) << 248));
    }

    function exists(Report self) internal pure returns (bool) {
        return Report.unwrap(self) != 0;
    }

    /// @dev Whether the site is registered, and has not left.
    function isMember(Report self) internal pure returns (bool) {
        return Report.unwrap(self) & MEMBER != 0;
    }

    /// @dev Keeps the time, the state of charge and what was exported.
    function afterLeaving(Report self) internal pure returns (Report) {
        uint256 kept = (((1 << 55) - 1) << 192) | (((1 << 48) - 1) << 96);
        return Report.wrap((Report.unwrap(self) & kept) | (SIGN_OFFSET << 144));
    }

    /// @dev Keeps the time and the state of charge.
    function withoutEnergy(Report self) internal pure returns (Report) {
        return Report.wrap((Report.unwrap(self) >> 192 << 192) | NO_ENERGY);
    }

    function availableWh(Report self) internal pure returns (uint256) {
        return uint48(Report.unwrap(self));
    }

    function headroomWh(Report self) internal pure returns (uint256) {
        return uint48(Report.unwrap(self) >> 48);
    }

    function exportedWh(Report self) internal pure returns (int256) {
        return signedLane(Report.unwrap(self) >> 96);
    }

    function surplusWh(Report self) internal pure returns (int256) {
        return signedLane(Report.unwrap(self) >> 144);
    }

    function reportedS(Report self) internal pure returns (uint256) {
        return uint40(Report.unwrap(self) >> 192);
    }

    function socBps(Report self) internal pure returns (uint256) {
        return (Report.unwrap(self) >> 232) & 0x7fff;
    }

    /// @dev `availableWh` if the site was eligible, else 0.
    function eligibleWh(Report self) internal pure returns (uint256) {
        // One factor is 0 or 1.
        unchecked {
            return (Report.unwrap(self) >> 248) * uint48(Report.unwrap(self));
        }
    }
}

/// @title Updates and reads the fleet's totals
/// @notice The layout is at the top of this file.
library Sums {
    /// @dev `last` must be among the sums, or hold no energy.
    function replace(Totals self, Report last, Report next) internal pure returns (Totals) {
        // The reports' offsets cancel, and each lane ends inside its 48 bits.
        unchecked {
            uint256 added = uint192(Report.unwrap(next)) | (next.eligibleWh() << 192);
            uint256 removed = uint192(Report.unwrap(last)) | (last.eligibleWh() << 192);
            return Totals.wrap(Totals.unwrap(self) + added - removed);
        }
    }

    function availableWh(Totals self) internal pure returns (uint256) {
        return uint48(Totals.unwrap(self));
    }

    function headroomWh(Totals self) internal pure returns (uint256) {
        return uint48(Totals.unwrap(self) >> 48);
    }

    function exportedWh(Totals self) internal pure returns (int256) {
        return signedLane(Totals.unwrap(self) >> 96);
    }

    function surplusWh(Totals self) internal pure returns (int256) {
        return signedLane(Totals.unwrap(self) >> 144);
    }

    function eligibleWh(Totals self) internal pure returns (uint256) {
        return Totals.unwrap(self) >> 192;
    }
}
