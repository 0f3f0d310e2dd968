// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

uint256 constant FULL_BPS = 10_000;
uint256 constant WH_PER_KWH = 1000;

enum Phase {
    Unknown,
    Open,
    Closed,
    Cancelled
}

/// @dev One event, in three slots.
struct FlexEvent {
    Phase phase;
    bool up;
    uint40 startS; // zero until activated
    uint40 endS; // closesS until activated
    uint40 closesS;
    uint40 reportsEndS;
    uint16 shareBps;
    uint64 usePrice;
    uint64 standbyPrice;
    uint64 penaltyPrice;
    uint64 budget;
    uint64 escrow; // the budget, less what has been credited to anyone
    uint64 awardedUse; // what the awards pay if all is delivered
    uint64 awardedStandby;
    uint64 unsettled; // the part of the escrow that is earned, and waits for `settle`
}

/// @dev One unit in one event, in one slot.
struct Stake {
    uint32 offeredWh;
    uint32 offeredStandbyWh;
    bool committed;
    int32 baselineWh;
    bool reported;
    int32 usedWh;
    bool settled;
    uint40 price;
    uint32 awardedWh;
    uint32 standbyWh;
}

/// @dev What a stake earns.
struct Outcome {
    uint256 deliveredWh;
    uint256 usePayment;
    uint256 standbyPayment;
    uint256 penalty;
    uint256 aggregatorShare;
}

/// @title The arithmetic of `DemandResponse`
/// @notice Money is in whole token units, and each division says where its remainder goes.
library Settlement {
    /// @dev Rounds down. A payment's remainder stays with the buyer, and a penalty's with the unit.
    function worth(uint256 wh, uint256 pricePerKwh) internal pure returns (uint256) {
        return (wh * pricePerKwh) / WH_PER_KWH;
    }

    /// @dev Without a reading, as after a cancellation, only standing by counts. The aggregator's
    /// share rounds down, and its remainder goes to the unit.
    function outcome(FlexEvent storage flex, Stake storage stake)
        internal
        view
        returns (Outcome memory result)
    {
        result.standbyPayment = worth(stake.standbyWh, flex.standbyPrice);
        if (stake.reported && stake.committed) {
            int256 riseWh = int256(stake.usedWh) - stake.baselineWh;
            int256 movedWh = flex.up ? riseWh : -riseWh;
            result.deliveredWh = movedWh > 0 ? uint256(movedWh) : 0;
            uint256 paidWh = Math.min(result.deliveredWh, stake.awardedWh);
            result.usePayment = worth(paidWh, stake.price);
            result.penalty = Math.min(
                worth(stake.awardedWh - paidWh, flex.penaltyPrice),
                result.usePayment + result.standbyPayment
            );
        }
        result.aggregatorShare = (earned(result) * flex.shareBps) / FULL_BPS;
    }

    /// @dev What leaves the escrow, for the unit and the aggregator together.
    function earned(Outcome memory result) internal pure returns (uint256) {
        return result.usePayment + result.standbyPayment - result.penalty;
    }
}
