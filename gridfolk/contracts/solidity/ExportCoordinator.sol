// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

// The assembly encodes `members` and joins comparisons. None of it touches storage or calls out.
// solhint-disable no-inline-assembly

import {Arrays} from "@openzeppelin/contracts/utils/Arrays.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";

import {ReportBatches} from "./ReportBatches.sol";
import {AGGREGATOR_ROLE, KEEPER_ROLE, RELAY_ROLE} from "./Roles.sol";
import {NO_REPORT, NO_TOTALS, Report, Reports, Totals} from "./Tally.sol";

/// @title Shares a fleet's promised export among its batteries
/// @notice After Couraud et al., "RTC of Distributed Residential Batteries for Market
/// Bidding", section V.B. Energy is in whole Wh, positive when exported. Time is simulated, in
/// seconds. Nothing is divided, so nothing is rounded away.
/// @dev A report reads one slot (`_clock`) and changes two (its site's and `_totals`).
contract ExportCoordinator is ReportBatches {
    using Arrays for address[];

    /// @dev What the aggregator asks of one market interval.
    struct Terms {
        bool scheduled;
        uint16 targetSocBps;
        int48 awardedWh;
        uint8 mode;
    }

    struct Clock {
        uint40 timeS;
        uint40 intervalStartS;
        uint16 targetSocBps; // a copy of the current interval's, to spare each report a slot
    }

    /// @dev A struct only so that a function can hold a pointer, and hash the key once.
    struct Site {
        Report last; // counts only within its own interval
    }

    uint256 private constant FULL_BPS = 10_000;
    uint256 private constant STEER_TO_TARGET = 1;
    uint256 private constant MAX_TIME_S = type(uint40).max;
    uint256 private constant MAX_PAGE = 500;
    uint256 private constant MAX_SITES = 100_000;
    uint256 private constant MAX_SITE_WH = 1e9;
    uint256 private constant MAX_FLEET_WH = MAX_SITES * MAX_SITE_WH; // below 2^47, as Totals needs

    /// @notice Registers sites and publishes schedules.
    address public immutable aggregator;
    /// @notice Advances the clock.
    address public immutable keeper;
    /// @notice When market interval 0 begins.
    uint256 public immutable originS;
    /// @notice The length of a market interval.
    uint256 public immutable intervalS;

    Clock private _clock;
    Totals private _totals;
    address[] private _accounts;
    mapping(address account => Site) private _sites;
    mapping(uint256 interval => Terms) private _schedule;

    /// @notice Fixes the roles, and starts the clock.
    /// @param aggregator_ Who registers sites and publishes schedules. It is the first relay, too.
    /// @param keeper_ Who advances the clock; it may be the aggregator.
    /// @param originS_ When interval 0 begins, and where the clock starts.
    /// @param intervalS_ The length of a market interval, above zero.
    constructor(address aggregator_, address keeper_, uint256 originS_, uint256 intervalS_)
        EIP712("Gridfolk ExportCoordinator", "1")
    {
        if (aggregator_ == address(0) || keeper_ == address(0)) revert ZeroAddress();
        if (originS_ > MAX_TIME_S) revert TimeOutOfRange(originS_);
        if (intervalS_ == 0 || intervalS_ > MAX_TIME_S) revert TimeOutOfRange(intervalS_);

        aggregator = aggregator_;
        keeper = keeper_;
        originS = originS_;
        intervalS = intervalS_;
        _clock = Clock(uint40(originS_), uint40(originS_), 0);
        _totals = NO_TOTALS;
        _grantRole(AGGREGATOR_ROLE, aggregator_);
        _grantRole(RELAY_ROLE, aggregator_);
        _grantRole(KEEPER_ROLE, keeper_);
    }

    /// @notice Adds sites, numbered in the order given. Only the aggregator may call.
    /// @param sites At most 100 accounts, none of them ever registered before.
    function register(address[] calldata sites) external onlyAggregator {
        if (sites.length > MAX_BATCH) revert BatchTooLong(sites.length, MAX_BATCH);
        if (_accounts.length + sites.length > MAX_SITES) revert FleetFull(MAX_SITES);

        for (uint256 i = 0; i < sites.length; ++i) {
            address site = sites[i];
            if (site == address(0)) revert ZeroAddress();
            if (_sites[site].last.exists()) revert AlreadyRegistered(site);
            _sites[site].last = NO_REPORT;
            _accounts.push(site);
            emit SiteRegistered(site, _accounts.length - 1);
        }
    }

    /// @notice Takes the caller out of the fleet for good. Only a registered site may call.
    /// @dev What it has exported in this interval still counts, and its weights pass to the others
    /// at once. It keeps its index, so that no other site's changes.
    function leave() external {
        Site storage site = _sites[msg.sender];
        Report last = site.last;
        if (!last.isMember()) revert NotRegistered(msg.sender);

        Report next = last.afterLeaving();
        if (last.reportedS() >= _clock.intervalStartS) _totals = _totals.replace(last, next);
        site.last = next;
        emit SiteLeft(msg.sender);
    }

    /// @notice Sets or replaces the terms of up to 100 intervals. Only the aggregator may call.
    /// @dev A new target for the current interval does not judge earlier reports again.
    /// @param firstInterval The current interval or a later one.
    /// @param targetSocBps The fleet's state of charge at each interval's end.
    /// @param awardedWh The net export promised in each interval.
    /// @param mode 0 to follow the residual demand, 1 to steer to the target.
    function publish(
        uint256 firstInterval,
        uint256[] calldata targetSocBps,
        int256[] calldata awardedWh,
        uint256[] calldata mode
    ) external onlyAggregator {
        uint256 count = targetSocBps.length;
        if (awardedWh.length != count || mode.length != count) {
            revert LengthsDiffer(count, awardedWh.length, mode.length);
        }
        if (count > MAX_BATCH) revert BatchTooLong(count, MAX_BATCH);
        uint256 current = _intervalAt(_clock.timeS);
        if (firstInterval < current) revert PastInterval(firstInterval, current);
        if (firstInterval > MAX_TIME_S) revert IntervalOutOfRange(firstInterval);

        for (uint256 i = 0; i < count; ++i) {
            _setTerms(firstInterval + i, targetSocBps[i], awardedWh[i], mode[i]);
        }
        _clock.targetSocBps = _schedule[current].targetSocBps;
    }

    /// @notice Sets the clock, never back. Only the keeper may call.
    /// @dev Entering a new interval empties the totals, so a silent site drops out by itself.
    /// @param timeS The simulated time.
    function advance(uint256 timeS) external onlyKeeper {
        if (timeS > MAX_TIME_S) revert TimeOutOfRange(timeS);
        if (timeS < _clock.timeS) revert ClockBackwards(timeS, _clock.timeS);

        uint256 interval = _intervalAt(timeS);
        uint256 startS = originS + interval * intervalS;
        if (startS != _clock.intervalStartS) {
            _totals = NO_TOTALS;
            delete _schedule[_intervalAt(_clock.timeS)]; // nothing reads past terms
            _clock = Clock(uint40(timeS), uint40(startS), _schedule[interval].targetSocBps);
        } else {
            _clock.timeS = uint40(timeS);
        }
        emit ClockAdvanced(timeS, interval);
    }

    /// @notice Replaces the caller's last report. Only a registered site may call.
    /// @dev Each energy is at most 1 GWh in size.
    /// @param timeS In the current interval, not after the clock, later than the last report.
    /// @param socBps The battery's state of charge.
    /// @param availableWh How much more than its natural flow it could export by the
    /// interval's end.
    /// @param headroomWh How much less.
    /// @param exportedWh Its net export since the interval began, so that a lost report heals.
    /// @param recentWh Its net export since its previous report.
    /// @param surplusWh What it expects to export by the interval's end because its battery cannot
    /// take it (the paper's Ea); negative for load that its battery cannot cover.
    function report(
        uint256 timeS,
        uint256 socBps,
        uint256 availableWh,
        uint256 headroomWh,
        int256 exportedWh,
        int256 recentWh,
        int256 surplusWh
    ) external {
        _accept(
            msg.sender, timeS, socBps, availableWh, headroomWh, exportedWh, recentWh, surplusWh
        );
    }

    /// @notice Returns the current terms, what remains of the award (eq 22), and the
    /// denominators of the weights (eqs 19 and 21).
    /// @return The fleet in the current interval.
    function status() external view returns (Status memory) {
        uint256 interval = _intervalAt(_clock.timeS);
        Terms storage terms = _schedule[interval];
        bool allMustExport = _allMustExport(terms.awardedWh);
        return Status({
            timeS: _clock.timeS,
            interval: interval,
            scheduled: terms.scheduled,
            targetSocBps: terms.targetSocBps,
            awardedWh: terms.awardedWh,
            mode: terms.mode,
            remainingWh: int256(terms.awardedWh) - _totals.exportedWh(),
            surplusWh: _totals.surplusWh(),
            exportWeightSum: allMustExport ? _totals.availableWh() : _totals.eligibleWh(),
            importWeightSum: _totals.headroomWh()
        });
    }

    /// @notice Returns sites in order of registration, with the numerators of their weights.
    /// @dev Encodes its own result: filling a `Member[]` to encode costs far more instructions.
    /// @param first The index of the first site.
    /// @param count At most 500. The page is shorter where the fleet ends.
    /// @return One entry for each site, including those that have left.
    function members(uint256 first, uint256 count) external view returns (Member[] memory) {
        if (count > MAX_PAGE) revert BatchTooLong(count, MAX_PAGE);
        uint256 left = first < _accounts.length ? _accounts.length - first : 0;
        if (count > left) count = left;
        uint256 startS = _clock.intervalStartS;
        bool allMustExport = _allMustExport(_schedule[_intervalAt(_clock.timeS)].awardedWh);

        // Nothing below allocates, so the free memory from `page` on is ours.
        uint256 page;
        uint256 end;
        assembly ("memory-safe") {
            page := mload(0x40)
            mstore(page, 0x20)
            mstore(add(page, 0x20), count)
            end := add(page, 0x40)
        }
        for (uint256 stop = first + count; first < stop; ++first) {
            // `stop` is within the fleet, so the index needs no check of its own.
            Report last = _sites[_accounts.unsafeAccess(first).value].last;
            if (last.reportedS() < startS) last = last.withoutEnergy();
            end = _writeMember(end, last, allMustExport ? last.availableWh() : last.eligibleWh());
        }
        assembly ("memory-safe") {
            return(page, sub(end, page))
        }
    }

    /// @dev Every report comes through here, so the three ways cannot differ in what they accept.
    function _accept(
        address account,
        uint256 timeS,
        uint256 socBps,
        uint256 availableWh,
        uint256 headroomWh,
        int256 exportedWh,
        int256 recentWh,
        int256 surplusWh
    ) internal override returns (Fault) {
        Site storage site = _sites[account];
        Report last = site.last;
        if (!last.isMember()) {
            if (_alone()) revert NotRegistered(account);
            return Fault.NotRegistered;
        }
        if (timeS > _clock.timeS) {
            if (_alone()) revert FutureReport(timeS, _clock.timeS);
            return Fault.FutureReport;
        }
        (uint256 startS, uint256 targetSocBps) = (_clock.intervalStartS, _clock.targetSocBps);
        if (timeS < startS) {
            if (_alone()) revert LateReport(timeS, startS);
            return Fault.LateReport;
        }
        if (timeS <= last.reportedS()) {
            if (_alone()) revert DuplicateReport(timeS, last.reportedS());
            return Fault.DuplicateReport;
        }
        if (_any(socBps > FULL_BPS, availableWh > MAX_SITE_WH, headroomWh > MAX_SITE_WH)) {
            if (_alone()) revert BatteryOutOfRange(socBps, availableWh, headroomWh);
            return Fault.BatteryOutOfRange;
        }
        if (_any(_beyondSite(exportedWh), _beyondSite(recentWh), _beyondSite(surplusWh))) {
            if (_alone()) revert ExportOutOfRange(exportedWh, recentWh, surplusWh);
            return Fault.ExportOutOfRange;
        }

        emit Reported(
            account, timeS, socBps, availableWh, headroomWh, exportedWh, recentWh, surplusWh
        );
        Report next = Reports.pack(timeS, socBps, availableWh, headroomWh, exportedWh, surplusWh);
        next = next.eligibleIf(!_any(recentWh < 0, socBps < targetSocBps, false)); // eq 20
        site.last = next;
        _totals = _totals.replace(last.reportedS() < startS ? NO_REPORT : last, next);
        return Fault.None;
    }

    /// @dev Writes the six words of a `Member` to memory, and returns where they end.
    function _writeMember(uint256 start, Report last, uint256 exportWeight)
        private
        pure
        returns (uint256 end)
    {
        (uint256 reportedS, uint256 socBps) = (last.reportedS(), last.socBps());
        (int256 exportedWh, int256 surplusWh) = (last.exportedWh(), last.surplusWh());
        uint256 importWeight = last.headroomWh();
        assembly ("memory-safe") {
            mstore(start, reportedS)
            mstore(add(start, 0x20), socBps)
            mstore(add(start, 0x40), exportedWh)
            mstore(add(start, 0x60), surplusWh)
            mstore(add(start, 0x80), exportWeight)
            mstore(add(start, 0xa0), importWeight)
            end := add(start, 0xc0)
        }
    }

    function _setTerms(uint256 interval, uint256 targetSocBps, int256 awardedWh, uint256 mode)
        private
    {
        if (
            targetSocBps > FULL_BPS || _exceeds(awardedWh, MAX_FLEET_WH) || mode > STEER_TO_TARGET
        ) revert TermsOutOfRange(interval, targetSocBps, awardedWh, mode);
        _schedule[interval] = Terms(true, uint16(targetSocBps), int48(awardedWh), uint8(mode));
        emit TermsPublished(interval, targetSocBps, awardedWh, mode);
    }

    /// @dev Whether the report in hand came by `report`, and not in a batch.
    function _alone() private pure returns (bool) {
        return msg.sig == this.report.selector;
    }

    /// @dev Whether the eligible sites have nothing, or less than the batteries must still add.
    function _allMustExport(int256 awardedWh) private view returns (bool) {
        int256 neededWh = awardedWh - _totals.exportedWh() - _totals.surplusWh();
        int256 eligibleWh = int256(_totals.eligibleWh());
        return eligibleWh == 0 || eligibleWh < neededWh;
    }

    /// @dev Rounds down: an interval holds its start, and not its end.
    function _intervalAt(uint256 timeS) private view returns (uint256) {
        return (timeS - originS) / intervalS;
    }

    /// @dev `a || b || c` without its jumps.
    function _any(bool a, bool b, bool c) private pure returns (bool result) {
        assembly ("memory-safe") {
            result := or(or(a, b), c)
        }
    }

    function _beyondSite(int256 energyWh) private pure returns (bool) {
        return _exceeds(energyWh, MAX_SITE_WH);
    }

    function _exceeds(int256 energyWh, uint256 limitWh) private pure returns (bool) {
        // Wraps on purpose: only energies from -limitWh to limitWh land within 0 to 2 * limitWh.
        unchecked {
            return uint256(energyWh) + limitWh > 2 * limitWh;
        }
    }
}
