// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

/// @title What `DemandResponse` returns, emits and refuses
/// @notice Energy is in whole Wh. Time is simulated, in seconds.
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
    /// @param timeS The simulated time.
    event ClockSet(uint256 timeS);

    /// @notice The aggregator admitted a unit, and named the key of its meter.
    /// @param unit The unit's account.
    /// @param meter The address of the key that signs its readings.
    event UnitAdmitted(address indexed unit, address meter);

    /// @notice A unit accepted its admission.
    /// @param unit The unit's account.
    event UnitEnrolled(address indexed unit);

    /// @notice A unit left. It keeps its awards, and what it is owed.
    /// @param unit The unit's account.
    event UnitLeft(address indexed unit);

    /// @notice The buyer escrowed a budget.
    /// @param eventId The event's number.
    /// @param closesS The end of the period that the event covers.
    /// @param reportsEndS When readings are no longer taken.
    /// @param budget The most that the event can pay.
    /// @param usePrice The highest price that an award may name.
    /// @param standbyPrice The price of standing by, for each kW for an hour.
    /// @param penaltyPrice The penalty for each kWh awarded but not delivered.
    /// @param shareBps The aggregator's share of what each unit earns.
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
    /// @param eventId The event's number.
    /// @param startS When the window opens.
    /// @param endS When it ends.
    /// @param up Whether units are to use more, rather than less.
    event EventActivated(uint256 indexed eventId, uint256 startS, uint256 endS, bool up);

    /// @notice A unit made or replaced its offer.
    /// @param eventId The event's number.
    /// @param unit The unit's account.
    /// @param maxWh The most that it will deliver.
    /// @param standbyWh Its standby, as watts times hours.
    event Offered(uint256 indexed eventId, address indexed unit, uint256 maxWh, uint256 standbyWh);

    /// @notice A unit set or replaced its baseline.
    /// @param eventId The event's number.
    /// @param unit The unit's account.
    /// @param baselineWh What it would use if there were no event.
    event BaselineCommitted(uint256 indexed eventId, address indexed unit, int256 baselineWh);

    /// @notice The aggregator made or replaced an award.
    /// @param eventId The event's number.
    /// @param unit The unit's account.
    /// @param wh The energy to deliver.
    /// @param price What each kWh awarded earns.
    /// @param standbyWh Its standby, as watts times hours.
    event Awarded(
        uint256 indexed eventId, address indexed unit, uint256 wh, uint256 price, uint256 standbyWh
    );

    /// @notice A signed reading was accepted.
    /// @param eventId The event's number.
    /// @param unit The unit's account.
    /// @param usedWh What it used in the window.
    event ReadingSubmitted(uint256 indexed eventId, address indexed unit, int256 usedWh);

    /// @notice A unit was credited both payments, less the penalty and the aggregator's share.
    /// @param eventId The event's number.
    /// @param unit The unit's account.
    /// @param baselineWh What it would use if there were no event.
    /// @param usedWh What it used in the window.
    /// @param awardedWh The energy that it was to deliver.
    /// @param price What each kWh awarded earns.
    /// @param standbyWh Its standby, as watts times hours.
    /// @param deliveredWh How far it moved from its baseline, in the direction called.
    /// @param usePayment What it earned by delivering.
    /// @param standbyPayment What it earned by standing by.
    /// @param penalty What it lost by falling short.
    /// @param aggregatorShare What the aggregator was credited.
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

    /// @notice An event ended.
    /// @param eventId The event's number.
    /// @param refund What the buyer was credited.
    /// @param unsettled What is earned, and waits for `settle`.
    event EventClosed(uint256 indexed eventId, uint256 refund, uint256 unsettled);

    /// @notice The buyer called an event off.
    /// @param eventId The event's number.
    /// @param refund What the buyer was credited.
    /// @param unsettled What is earned, and waits for `settle`.
    event EventCancelled(uint256 indexed eventId, uint256 refund, uint256 unsettled);

    /// @notice A payee took its tokens.
    /// @param payee Who was paid.
    /// @param amount How many token units.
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
