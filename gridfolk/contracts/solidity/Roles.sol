// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {AccessControl} from "@openzeppelin/contracts/access/AccessControl.sol";

bytes32 constant AGGREGATOR_ROLE = keccak256("AGGREGATOR_ROLE");
bytes32 constant BUYER_ROLE = keccak256("BUYER_ROLE");
bytes32 constant KEEPER_ROLE = keccak256("KEEPER_ROLE");
bytes32 constant MINTER_ROLE = keccak256("MINTER_ROLE");
bytes32 constant RELAY_ROLE = keccak256("RELAY_ROLE");

/// @title The roles of Gridfolk's contracts
/// @notice Constructors grant the roles, and nobody holds the default admin role. So a role can be
/// renounced but not taken or passed on, except that relays appoint and dismiss relays.
abstract contract Roles is AccessControl {
    error NotAggregator(address caller);
    error NotBuyer(address caller);
    error NotKeeper(address caller);
    error NotMinter(address caller);
    error NotRelay(address caller);

    modifier onlyAggregator() {
        if (!hasRole(AGGREGATOR_ROLE, msg.sender)) revert NotAggregator(msg.sender);
        _;
    }

    modifier onlyBuyer() {
        if (!hasRole(BUYER_ROLE, msg.sender)) revert NotBuyer(msg.sender);
        _;
    }

    modifier onlyKeeper() {
        if (!hasRole(KEEPER_ROLE, msg.sender)) revert NotKeeper(msg.sender);
        _;
    }

    modifier onlyMinter() {
        if (!hasRole(MINTER_ROLE, msg.sender)) revert NotMinter(msg.sender);
        _;
    }

    modifier onlyRelay() {
        if (!hasRole(RELAY_ROLE, msg.sender)) revert NotRelay(msg.sender);
        _;
    }

    /// @notice Returns the role that may grant and revoke another. Once the last relay has gone,
    /// there can never be another.
    /// @param role The hash of a role's name.
    /// @return The relays' role for itself, and otherwise one that nobody holds.
    function getRoleAdmin(bytes32 role) public pure override returns (bytes32) {
        return role == RELAY_ROLE ? RELAY_ROLE : DEFAULT_ADMIN_ROLE;
    }
}
