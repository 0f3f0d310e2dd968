// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {IDemandResponse} from "./IDemandResponse.sol";
import {Roles} from "./Roles.sol";

/// @title Which units take part in `DemandResponse`, and which meter speaks for each
/// @notice The aggregator admits a unit, and the unit itself enrols and leaves.
abstract contract Enrolment is IDemandResponse, Roles {
    struct Unit {
        address meter; // zero until admitted
        bool enrolled;
        bool joined; // has ever enrolled
    }

    uint256 private constant MAX_BATCH = 100;

    mapping(address account => Unit) private _units;

    /// @notice Lets up to 100 units enrol. A unit's meter can never be replaced.
    /// @param units The units' accounts.
    /// @param meters For each unit, the address of the key that signs its readings.
    function admit(address[] calldata units, address[] calldata meters) external onlyAggregator {
        if (units.length > MAX_BATCH) revert BatchTooLong(units.length, MAX_BATCH);
        if (units.length != meters.length) revert LengthsDiffer(units.length, meters.length);

        for (uint256 i = 0; i < units.length; ++i) {
            if (units[i] == address(0) || meters[i] == address(0)) revert ZeroAddress();
            if (_units[units[i]].meter != address(0)) revert AlreadyAdmitted(units[i]);
            _units[units[i]].meter = meters[i];
            emit UnitAdmitted(units[i], meters[i]);
        }
    }

    /// @notice Enrols the caller, which thereby accepts the meter named for it.
    function enrol() external {
        Unit storage unit = _units[msg.sender];
        if (unit.meter == address(0)) revert NotAdmitted(msg.sender);
        if (unit.enrolled) revert AlreadyEnrolled(msg.sender);

        unit.enrolled = unit.joined = true;
        emit UnitEnrolled(msg.sender);
    }

    /// @notice Ends the caller's enrolment. Its offers cannot be taken up unless it enrols again.
    /// @dev Awards already made stand, so it can still report, be settled and withdraw.
    function leave() external {
        if (!isEnrolled(msg.sender)) revert NotEnrolled(msg.sender);

        _units[msg.sender].enrolled = false;
        emit UnitLeft(msg.sender);
    }

    /// @notice Whether a unit is enrolled now.
    /// @param unit The unit's account.
    /// @return False before it enrols, and after it leaves.
    function isEnrolled(address unit) public view returns (bool) {
        return _units[unit].enrolled;
    }

    function _hasJoined(address unit) internal view returns (bool) {
        return _units[unit].joined;
    }

    function _meterOf(address unit) internal view returns (address) {
        return _units[unit].meter;
    }
}
