// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

import {MINTER_ROLE, Roles} from "./Roles.sol";

/// @title A test token of no value, in which one unit is a millionth of a run's currency
/// @notice The deployer mints it at will.
contract PaymentToken is ERC20, Roles {
    /// @dev So that every balance and allowance fits a run's 64-bit tables.
    uint256 private constant MAX_SUPPLY = 2 ** 63 - 1;

    /// @notice Who may create tokens: the deployer.
    address public immutable minter;

    error SupplyExceeded(uint256 value, uint256 room);
    error AllowanceTooLarge(uint256 value);

    /// @notice Makes the deployer the minter.
    constructor() ERC20("Gridfolk test token", "GFT") {
        minter = msg.sender;
        _grantRole(MINTER_ROLE, msg.sender);
    }

    /// @notice Creates tokens. Only the minter may call.
    /// @param to Who receives them.
    /// @param value How many, in millionths.
    function mint(address to, uint256 value) external onlyMinter {
        uint256 room = MAX_SUPPLY - totalSupply();
        if (value > room) revert SupplyExceeded(value, room);

        _mint(to, value);
    }

    /// @notice Sets an allowance, of at most the largest supply: none is unlimited.
    /// @param spender Who may spend the caller's tokens.
    /// @param value How many, in millionths.
    /// @return Always true: a failure reverts.
    function approve(address spender, uint256 value) public override returns (bool) {
        if (value > MAX_SUPPLY) revert AllowanceTooLarge(value);

        return super.approve(spender, value);
    }

    /// @inheritdoc ERC20
    function decimals() public pure override returns (uint8) {
        return 6;
    }
}
