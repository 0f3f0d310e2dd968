// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";

import {Enrolment} from "./Enrolment.sol";
import {AGGREGATOR_ROLE, BUYER_ROLE, KEEPER_ROLE} from "./Roles.sol";
import {FULL_BPS, FlexEvent, Outcome, Phase, Settlement, Stake} from "./Settlement.sol";

/// @title Pays units, out of a buyer's escrow, for moving their use of energy and for standing by
/// @notice Energy is in whole Wh, positive when used. Prices are in token units for each kWh.
/// Time is simulated, in seconds. `Settlement` says where each remainder goes.
/// @dev The tokens held equal the events' escrows plus all that is owed, provided that the token
/// neither charges for transfers nor rebases. Every narrowing cast follows a check of its range.
contract DemandResponse is Enrolment, EIP712 {
    using SafeERC20 for IERC20;

    uint256 private constant MAX_TIME_S = type(uint40).max;
    uint256 private constant MAX_WH = 1e9;
    uint256 private constant MAX_PRICE = 1e12; // below 2^40
    uint256 private constant MAX_NUMBER = 2 ** 63 - 1; // of an event, or of tokens in its budget
    uint256 private constant SILENCE = 30 days;
    bytes32 private constant READING_TYPE =
        keccak256("Reading(uint256 eventId,address unit,int256 usedWh)");

    /// @notice What payments are made in.
    IERC20 public immutable token;
    /// @notice Admits units and makes awards, for a share of what they earn.
    address public immutable aggregator;
    /// @notice Opens, funds and activates events.
    address public immutable buyer;
    /// @notice Advances the clock.
    address public immutable keeper;

    /// @notice The simulated time.
    uint40 public clockS;
    /// @dev The block's timestamp when the clock last moved, or an event was last opened.
    uint64 private _silentSince;
    /// @notice What each payee may withdraw.
    mapping(address payee => uint256) public owed;
    mapping(uint256 eventId => FlexEvent) private _events;
    mapping(uint256 eventId => mapping(address unit => Stake)) private _stakes;

    /// @notice Fixes the token and the roles, and starts the clock.
    /// @param token_ An ERC-20 token that moves exactly the amounts asked.
    /// @param aggregator_ Who admits units and makes awards.
    /// @param buyer_ Who opens and funds events.
    /// @param keeper_ Who advances the clock; it may be the aggregator.
    /// @param originS Where the clock starts.
    constructor(
        address token_,
        address aggregator_,
        address buyer_,
        address keeper_,
        uint256 originS
    ) EIP712("Gridfolk DemandResponse", "1") {
        if (token_ == address(0) || aggregator_ == address(0)) revert ZeroAddress();
        if (buyer_ == address(0) || keeper_ == address(0)) revert ZeroAddress();
        if (originS > MAX_TIME_S) revert TimeOutOfRange(originS);

        token = IERC20(token_);
        aggregator = aggregator_;
        buyer = buyer_;
        keeper = keeper_;
        clockS = uint40(originS);
        _grantRole(AGGREGATOR_ROLE, aggregator_);
        _grantRole(BUYER_ROLE, buyer_);
        _grantRole(KEEPER_ROLE, keeper_);
    }

    /// @notice Sets the clock, never back. Only the keeper may call.
    /// @param timeS The simulated time.
    function advance(uint256 timeS) external onlyKeeper {
        if (timeS > MAX_TIME_S) revert TimeOutOfRange(timeS);
        if (timeS < clockS) revert ClockBackwards(timeS, clockS);

        if (timeS > clockS) _silentSince = uint64(block.timestamp);
        clockS = uint40(timeS);
        emit ClockSet(timeS);
    }

    /// @notice Opens an event, and takes its budget from the buyer, who must have approved it.
    /// @param eventId A number not used before.
    /// @param closesS The end of the period that the event covers.
    /// @param reportsEndS When readings are no longer taken; after `closesS`.
    /// @param budget The most that the event can pay.
    /// @param usePrice The highest price that an award may name.
    /// @param standbyPrice The price of standing by, for each kW for an hour.
    /// @param penaltyPrice The penalty for each kWh awarded but not delivered.
    /// @param shareBps The aggregator's share of what each unit earns.
    function open(
        uint256 eventId,
        uint256 closesS,
        uint256 reportsEndS,
        uint256 budget,
        uint256 usePrice,
        uint256 standbyPrice,
        uint256 penaltyPrice,
        uint256 shareBps
    ) external onlyBuyer {
        FlexEvent storage flex = _events[eventId];
        if (eventId > MAX_NUMBER) revert EventIdOutOfRange(eventId);
        if (flex.phase != Phase.Unknown) revert EventExists(eventId);
        if (reportsEndS > MAX_TIME_S) revert TimeOutOfRange(reportsEndS);
        if (closesS <= clockS || reportsEndS <= closesS) {
            revert DeadlinesOutOfOrder(clockS, closesS, reportsEndS);
        }
        if (
            budget > MAX_NUMBER || usePrice > MAX_PRICE || standbyPrice > MAX_PRICE
                || penaltyPrice > MAX_PRICE || shareBps > FULL_BPS
        ) revert TermsOutOfRange(eventId);

        flex.phase = Phase.Open;
        flex.endS = flex.closesS = uint40(closesS);
        flex.reportsEndS = uint40(reportsEndS);
        flex.shareBps = uint16(shareBps);
        flex.usePrice = uint64(usePrice);
        flex.standbyPrice = uint64(standbyPrice);
        flex.penaltyPrice = uint64(penaltyPrice);
        flex.escrow = flex.budget = uint64(budget);
        _silentSince = uint64(block.timestamp);
        emit EventOpened(
            eventId, closesS, reportsEndS, budget, usePrice, standbyPrice, penaltyPrice, shareBps
        );
        token.safeTransferFrom(msg.sender, address(this), budget);
    }

    /// @notice Calls for delivery, once. An event that is never activated pays only for standby.
    /// @param eventId An open event.
    /// @param startS When the window opens; after the clock.
    /// @param endS When it ends; by `closesS`.
    /// @param up Whether units are to use more than their baselines, rather than less.
    function activate(uint256 eventId, uint256 startS, uint256 endS, bool up) external onlyBuyer {
        FlexEvent storage flex = _openEvent(eventId);
        if (flex.startS != 0) revert AlreadyActivated(eventId);
        if (startS <= clockS || endS <= startS || endS > flex.closesS) {
            revert WindowOutOfRange(startS, endS);
        }

        flex.startS = uint40(startS);
        flex.endS = uint40(endS);
        flex.up = up;
        emit EventActivated(eventId, startS, endS, up);
    }

    /// @notice Makes or replaces the caller's offer. An award already made stands.
    /// @param eventId An open event, before its `closesS`.
    /// @param maxWh The most that the unit will deliver.
    /// @param standbyWh The most that it will stand by with, as watts times hours.
    function offer(uint256 eventId, uint256 maxWh, uint256 standbyWh) external {
        FlexEvent storage flex = _openEvent(eventId);
        Stake storage stake = _enrolledStake(eventId, msg.sender);
        if (clockS >= flex.closesS) revert PeriodOver(eventId, flex.closesS);
        if (maxWh > MAX_WH || standbyWh > MAX_WH) revert OfferOutOfRange(maxWh, standbyWh);

        stake.offeredWh = uint32(maxWh);
        stake.offeredStandbyWh = uint32(standbyWh);
        emit Offered(eventId, msg.sender, maxWh, standbyWh);
    }

    /// @notice Sets or replaces the caller's baseline.
    /// @param eventId An activated event whose window has not opened.
    /// @param baselineWh What the unit would use in the window if there were no event.
    function commit(uint256 eventId, int256 baselineWh) external {
        FlexEvent storage flex = _openEvent(eventId);
        Stake storage stake = _enrolledStake(eventId, msg.sender);
        if (flex.startS == 0) revert NotActivated(eventId);
        if (_windowOpened(flex)) revert WindowOpened(eventId, flex.startS);

        stake.baselineWh = _toEnergy(baselineWh);
        stake.committed = true;
        emit BaselineCommitted(eventId, msg.sender, baselineWh);
    }

    /// @notice Makes or replaces an award. Once the window opens, no part of it can be lowered.
    /// @param eventId An open event, before its `closesS`.
    /// @param unit A unit whose reading is not yet in. If it has left, it can be given no more.
    /// @param wh The energy to deliver; above zero only with a baseline.
    /// @param price What each kWh of it earns.
    /// @param standbyWh The standby to pay for.
    function award(uint256 eventId, address unit, uint256 wh, uint256 price, uint256 standbyWh)
        external
        onlyAggregator
    {
        FlexEvent storage flex = _openEvent(eventId);
        Stake storage stake = _joinedStake(eventId, unit);
        if (clockS >= flex.closesS) revert PeriodOver(eventId, flex.closesS);
        if (stake.reported) revert AlreadyReported(eventId, unit);
        if ((wh > stake.awardedWh || standbyWh > stake.standbyWh) && !isEnrolled(unit)) {
            revert NotEnrolled(unit);
        }
        if (
            (wh > stake.awardedWh && wh > stake.offeredWh)
                || (standbyWh > stake.standbyWh && standbyWh > stake.offeredStandbyWh)
        ) revert BeyondOffer(eventId, unit, stake.offeredWh, stake.offeredStandbyWh);
        if (wh > 0 && !stake.committed) revert NoBaseline(eventId, unit);
        if (price > flex.usePrice) revert PriceTooHigh(price, flex.usePrice);
        bool lowered = wh < stake.awardedWh || standbyWh < stake.standbyWh
            || (price < stake.price && stake.awardedWh > 0);
        if (lowered && _windowOpened(flex)) revert AwardLowered(eventId, unit);

        uint256 use = flex.awardedUse + Settlement.worth(wh, price)
            - Settlement.worth(stake.awardedWh, stake.price);
        uint256 standby = flex.awardedStandby + Settlement.worth(standbyWh, flex.standbyPrice)
            - Settlement.worth(stake.standbyWh, flex.standbyPrice);
        if (use + standby > flex.budget) revert BudgetExceeded(eventId, use + standby, flex.budget);

        flex.awardedUse = uint64(use);
        flex.awardedStandby = uint64(standby);
        stake.awardedWh = uint32(wh);
        stake.price = uint40(price);
        stake.standbyWh = uint32(standbyWh);
        emit Awarded(eventId, unit, wh, price, standbyWh);
    }

    /// @notice Submits a unit's reading, once. Anyone may call.
    /// @dev Sets aside what the reading earns, so that closing the event cannot take it away.
    /// @param eventId An open event, from its window's end (or `closesS`) until `reportsEndS`.
    /// @param unit A unit that has enrolled, even if it has since left.
    /// @param usedWh What it used in the window.
    /// @param signature Its meter's EIP-712 signature of the `Reading`, as r, s and v.
    function report(uint256 eventId, address unit, int256 usedWh, bytes calldata signature)
        external
    {
        FlexEvent storage flex = _openEvent(eventId);
        Stake storage stake = _joinedStake(eventId, unit);
        if (clockS < flex.endS) revert EarlyReading(eventId, flex.endS);
        if (clockS >= flex.reportsEndS) revert LateReading(eventId, flex.reportsEndS);
        if (stake.reported) revert AlreadyReported(eventId, unit);
        int32 reading = _toEnergy(usedWh);
        bytes32 digest =
            _hashTypedDataV4(keccak256(abi.encode(READING_TYPE, eventId, unit, usedWh)));
        (address signer, ECDSA.RecoverError fault,) = ECDSA.tryRecoverCalldata(digest, signature);
        if (fault != ECDSA.RecoverError.NoError || signer != _meterOf(unit)) {
            revert BadSignature(eventId, unit);
        }

        stake.reported = true;
        stake.usedWh = reading;
        flex.unsettled += uint64(Settlement.earned(Settlement.outcome(flex, stake)));
        emit ReadingSubmitted(eventId, unit, usedWh);
    }

    /// @notice Credits a unit and the aggregator. Anyone may call, even after the event has ended.
    /// @param eventId The event.
    /// @param unit A unit that has reported, or that was awarded standby in a cancelled event.
    function settle(uint256 eventId, address unit) external {
        FlexEvent storage flex = _events[eventId];
        Stake storage stake = _stakes[eventId][unit];
        bool stoodBy = flex.phase == Phase.Cancelled && stake.standbyWh > 0;
        if (!stake.reported && !stoodBy) revert NotReported(eventId, unit);
        if (stake.settled) revert AlreadySettled(eventId, unit);

        Outcome memory result = Settlement.outcome(flex, stake);
        uint256 earned = Settlement.earned(result);
        stake.settled = true;
        flex.unsettled -= uint64(earned);
        flex.escrow -= uint64(earned);
        owed[unit] += earned - result.aggregatorShare;
        owed[aggregator] += result.aggregatorShare;
        emit Settled(
            eventId,
            unit,
            stake.baselineWh,
            stake.usedWh,
            stake.awardedWh,
            stake.price,
            stake.standbyWh,
            result.deliveredWh,
            result.usePayment,
            result.standbyPayment,
            result.penalty,
            result.aggregatorShare
        );
    }

    /// @notice Ends an event, and credits the buyer all that no reading earned. Anyone may call.
    /// @param eventId An open event, from its `reportsEndS` on.
    function close(uint256 eventId) external {
        FlexEvent storage flex = _openEvent(eventId);
        if (clockS < flex.reportsEndS) revert ReportsOpen(eventId, flex.reportsEndS);

        emit EventClosed(eventId, _end(flex, Phase.Closed), flex.unsettled);
    }

    /// @notice Calls an event off. Standby already awarded is owed in full, without a reading:
    /// otherwise a buyer could cancel at the last moment, and have had it for nothing.
    /// @param eventId An open event, before its window opens and before its `closesS`.
    function cancel(uint256 eventId) external onlyBuyer {
        FlexEvent storage flex = _openEvent(eventId);
        if (_windowOpened(flex)) revert WindowOpened(eventId, flex.startS);
        if (clockS >= flex.closesS) revert PeriodOver(eventId, flex.closesS);

        flex.unsettled = flex.awardedStandby;
        emit EventCancelled(eventId, _end(flex, Phase.Cancelled), flex.unsettled);
    }

    /// @notice Closes an event whatever the clock says, once the clock has stood still, and no
    /// event has been opened, for 30 days of the chain's own time.
    /// @param eventId An open event.
    function reclaim(uint256 eventId) external onlyBuyer {
        FlexEvent storage flex = _openEvent(eventId);
        uint256 freeAt = _silentSince + SILENCE;
        if (block.timestamp < freeAt) revert KeeperNotSilent(freeAt);

        emit EventClosed(eventId, _end(flex, Phase.Closed), flex.unsettled);
    }

    /// @notice Sends the caller all that it is owed. Does nothing if that is nothing.
    function withdraw() external {
        uint256 amount = owed[msg.sender];
        if (amount == 0) return;

        owed[msg.sender] = 0;
        emit Withdrawn(msg.sender, amount);
        token.safeTransfer(msg.sender, amount);
    }

    /// @notice What an event still holds: its budget, less what has been credited to anyone.
    /// @param eventId The event.
    /// @return Token units; zero for an unknown event.
    function escrow(uint256 eventId) external view returns (uint256) {
        return _events[eventId].escrow;
    }

    /// @notice A unit's offer, baseline, award, reading and payments in an event.
    /// @param eventId The event.
    /// @param unit The unit's account.
    /// @return All zero if the unit took no part.
    function position(uint256 eventId, address unit) external view returns (Position memory) {
        Stake storage stake = _stakes[eventId][unit];
        Outcome memory result =
            stake.settled ? Settlement.outcome(_events[eventId], stake) : Outcome(0, 0, 0, 0, 0);
        return Position({
            offeredWh: stake.offeredWh,
            offeredStandbyWh: stake.offeredStandbyWh,
            committed: stake.committed,
            baselineWh: stake.baselineWh,
            awardedWh: stake.awardedWh,
            price: stake.price,
            standbyWh: stake.standbyWh,
            reported: stake.reported,
            usedWh: stake.usedWh,
            settled: stake.settled,
            deliveredWh: result.deliveredWh,
            usePayment: result.usePayment,
            standbyPayment: result.standbyPayment,
            penalty: result.penalty,
            aggregatorShare: result.aggregatorShare
        });
    }

    function _end(FlexEvent storage flex, Phase phase) private returns (uint256 refund) {
        refund = flex.escrow - flex.unsettled;
        flex.phase = phase;
        flex.escrow = flex.unsettled;
        owed[buyer] += refund;
    }

    function _openEvent(uint256 eventId) private view returns (FlexEvent storage flex) {
        flex = _events[eventId];
        if (flex.phase != Phase.Open) revert EventNotOpen(eventId);
    }

    function _enrolledStake(uint256 eventId, address unit) private view returns (Stake storage) {
        if (!isEnrolled(unit)) revert NotEnrolled(unit);
        return _stakes[eventId][unit];
    }

    function _joinedStake(uint256 eventId, address unit) private view returns (Stake storage) {
        if (!_hasJoined(unit)) revert NotEnrolled(unit);
        return _stakes[eventId][unit];
    }

    function _windowOpened(FlexEvent storage flex) private view returns (bool) {
        return flex.startS != 0 && clockS >= flex.startS;
    }

    function _toEnergy(int256 wh) private pure returns (int32) {
        if (wh < -int256(MAX_WH) || wh > int256(MAX_WH)) revert EnergyOutOfRange(wh);
        return int32(wh);
    }
}
