// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

/// @title What `ExportCoordinator` returns, emits and refuses
/// @notice Energy is in whole Wh. Time is simulated, in seconds.
interface IExportCoordinator {
    /// @notice Why a report was not accepted. Sent alone, it reverts with the error of that name.
    enum Fault {
        None,
        NotRegistered,
        FutureReport,
        LateReport,
        DuplicateReport,
        BatteryOutOfRange,
        ExportOutOfRange,
        BadSignature
    }

    /// @notice The fleet in the current interval.
    struct Status {
        uint256 timeS;
        uint256 interval;
        bool scheduled;
        uint256 targetSocBps;
        int256 awardedWh;
        uint256 mode;
        int256 remainingWh;
        int256 surplusWh;
        uint256 exportWeightSum;
        uint256 importWeightSum;
    }

    /// @notice One site. The last four are zero unless it reported in the current interval.
    struct Member {
        uint256 reportedS;
        uint256 socBps;
        int256 exportedWh;
        int256 surplusWh;
        uint256 exportWeight;
        uint256 importWeight;
    }

    /// @notice A site joined the fleet.
    /// @param site The site's account.
    /// @param index Its place in `members`.
    event SiteRegistered(address indexed site, uint256 index);

    /// @notice The terms of one interval were set or replaced.
    /// @param interval The market interval's number.
    /// @param targetSocBps The fleet's state of charge at the interval's end.
    /// @param awardedWh The net export promised in the interval.
    /// @param mode 0 to follow the residual demand, 1 to steer to the target.
    event TermsPublished(
        uint256 indexed interval, uint256 targetSocBps, int256 awardedWh, uint256 mode
    );

    /// @notice The keeper set the clock.
    /// @param timeS The simulated time.
    /// @param interval The market interval's number.
    event ClockAdvanced(uint256 timeS, uint256 interval);

    /// @notice A report was accepted.
    /// @param site The site's account.
    /// @param timeS The simulated time.
    /// @param socBps The battery's state of charge.
    /// @param availableWh How much more than its natural flow it could export.
    /// @param headroomWh How much less.
    /// @param exportedWh Its net export since the interval began.
    /// @param recentWh Its net export since its previous report.
    /// @param surplusWh The export to come that it cannot avoid.
    event Reported(
        address indexed site,
        uint256 timeS,
        uint256 socBps,
        uint256 availableWh,
        uint256 headroomWh,
        int256 exportedWh,
        int256 recentWh,
        int256 surplusWh
    );

    /// @notice A report in a batch was not accepted, and changed nothing.
    /// @param site The site's account.
    /// @param timeS The simulated time.
    /// @param position The report's place in its batch, from zero.
    /// @param fault Why it was skipped.
    event ReportSkipped(address indexed site, uint256 timeS, uint256 position, Fault fault);

    /// @notice A site left the fleet for good.
    /// @param site The site's account.
    event SiteLeft(address indexed site);

    error ZeroAddress();
    error NotRegistered(address caller);
    error AlreadyRegistered(address site);
    error FleetFull(uint256 maxSites);
    error BatchTooLong(uint256 length, uint256 maxLength);
    error LengthsDiffer(uint256 targets, uint256 awards, uint256 modes);
    error ReportsMissing(uint256 sites, uint256 reports);
    error SignaturesMissing(uint256 sites, uint256 signatureBytes);
    error PastInterval(uint256 interval, uint256 currentInterval);
    error IntervalOutOfRange(uint256 interval);
    error TermsOutOfRange(uint256 interval, uint256 targetSocBps, int256 awardedWh, uint256 mode);
    error TimeOutOfRange(uint256 timeS);
    error ClockBackwards(uint256 timeS, uint256 clockS);
    error FutureReport(uint256 timeS, uint256 clockS);
    error LateReport(uint256 timeS, uint256 intervalStartS);
    error DuplicateReport(uint256 timeS, uint256 reportedS);
    error BatteryOutOfRange(uint256 socBps, uint256 availableWh, uint256 headroomWh);
    error ExportOutOfRange(int256 exportedWh, int256 recentWh, int256 surplusWh);
}
