// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

/// @title What `DemandResponse` returns, emits and refuses
interface IDemandResponse {
    /// @notice One unit in one event. The last five are zero until it is settled.
    struct Position {
        uint256 offeredWh;
        uint256 offeredStandbyWh;
        bool committed;
        int256 baselineWh;
        uint256 awardedWh;
        uint256 price;
        uint256 standbyWh;
        bool reported;
        int256 usedWh;
        bool settled;
        uint256 deliveredWh;
        uint256 usePayment;
        uint256 standbyPayment;
        uint256 penalty;
        uint256 aggregatorShare;
    }

    /// @notice The keeper set the clock.
    event ClockSet(uint256 timeS);
    /// @notice The aggregator admitted a unit, and named the key of its meter.
    event UnitAdmitted(address indexed unit, address meter);
    /// @notice A unit accepted its admission.
    event UnitEnrolled(address indexed unit);
    /// @notice A unit left. It keeps its awards, and what it is owed.
    event UnitLeft(address indexed unit);
    /// @notice The buyer escrowed a budget. The fields are those of `open`.
    event EventOpened(
        uint256 indexed eventId,
        uint256 closesS,
        uint256 reportsEndS,
        uint256 budget,
        uint256 usePrice,
        uint256 standbyPrice,
        uint256 penaltyPrice,
        uint256 shareBps
    );
    /// @notice The buyer called for delivery.
    event EventActivated(uint256 indexed eventId, uint256 startS, uint256 endS, bool up);
    /// @notice A unit made or replaced its offer.
    event Offered(uint256 indexed eventId, address indexed unit, uint256 maxWh, uint256 standbyWh);
    /// @notice A unit set or replaced its baseline.
    event BaselineCommitted(uint256 indexed eventId, address indexed unit, int256 baselineWh);
    /// @notice The aggregator made or replaced an award.
    event Awarded(
        uint256 indexed eventId, address indexed unit, uint256 wh, uint256 price, uint256 standbyWh
    );
    /// @notice A signed reading was accepted.
    event ReadingSubmitted(uint256 indexed eventId, address indexed unit, int256 usedWh);
    /// @notice A unit was credited both payments, less the penalty and the aggregator's share.
    event Settled(
        uint256 indexed eventId,
        address indexed unit,
        int256 baselineWh,
        int256 usedWh,
        uint256 awardedWh,
        uint256 price,
        uint256 standbyWh,
        uint256 deliveredWh,
        uint256 usePayment,
        uint256 standbyPayment,
        uint256 penalty,
        uint256 aggregatorShare
    );
    /// @notice An event ended. The buyer was credited `refund`, and `unsettled` waits for `settle`.
    event EventClosed(uint256 indexed eventId, uint256 refund, uint256 unsettled);
    /// @notice The buyer called an event off. The fields are those of `EventClosed`.
    event EventCancelled(uint256 indexed eventId, uint256 refund, uint256 unsettled);
    /// @notice A payee took its tokens.
    event Withdrawn(address indexed payee, uint256 amount);

    error ZeroAddress();
    error BatchTooLong(uint256 length, uint256 maxLength);
    error LengthsDiffer(uint256 units, uint256 meters);
    error AlreadyAdmitted(address unit);
    error NotAdmitted(address unit);
    error AlreadyEnrolled(address unit);
    error NotEnrolled(address unit);
    error TimeOutOfRange(uint256 timeS);
    error ClockBackwards(uint256 timeS, uint256 clockS);
    error EventIdOutOfRange(uint256 eventId);
    error EventExists(uint256 eventId);
    error EventNotOpen(uint256 eventId);
    error DeadlinesOutOfOrder(uint256 clockS, uint256 closesS, uint256 reportsEndS);
    error TermsOutOfRange(uint256 eventId);
    error AlreadyActivated(uint256 eventId);
    error NotActivated(uint256 eventId);
    error WindowOutOfRange(uint256 startS, uint256 endS);
    error WindowOpened(uint256 eventId, uint256 startS);
    error PeriodOver(uint256 eventId, uint256 closesS);
    error OfferOutOfRange(uint256 maxWh, uint256 standbyWh);
    error EnergyOutOfRange(int256 wh);
    error BeyondOffer(uint256 eventId, address unit, uint256 maxWh, uint256 standbyWh);
    error NoBaseline(uint256 eventId, address unit);
    error PriceTooHigh(uint256 price, uint256 usePrice);
    error AwardLowered(uint256 eventId, address unit);
    error BudgetExceeded(uint256 eventId, uint256 awarded, uint256 budget);
    error EarlyReading(uint256 eventId, uint256 endS);
    error LateReading(uint256 eventId, uint256 reportsEndS);
    error AlreadyReported(uint256 eventId, address unit);
    error BadSignature(uint256 eventId, address unit);
    error NotReported(uint256 eventId, address unit);
    error AlreadySettled(uint256 eventId, address unit);
    error ReportsOpen(uint256 eventId, uint256 reportsEndS);
    error KeeperNotSilent(uint256 untilTimestamp);
}
