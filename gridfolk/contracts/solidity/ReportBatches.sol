// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";

import {IExportCoordinator} from "./IExportCoordinator.sol";
import {Roles} from "./Roles.sol";

/// @title Takes many sites' reports in one transaction
/// @notice A bad report is skipped, with a `ReportSkipped` that says why, and the rest still count.
/// @dev Each report is one word. From its lowest bit: timeS (48 bits), socBps (16), then
/// availableWh, headroomWh, exportedWh, recentWh and surplusWh (32 each, the last three in two's
/// complement). The top 32 bits are ignored.
abstract contract ReportBatches is IExportCoordinator, Roles, EIP712 {
    /// @dev What a site signs.
    struct Message {
        address site;
        uint256 timeS;
        uint256 socBps;
        uint256 availableWh;
        uint256 headroomWh;
        int256 exportedWh;
        int256 recentWh;
        int256 surplusWh;
    }

    uint256 internal constant MAX_BATCH = 100;
    uint256 private constant SIGNATURE_BYTES = 65;
    bytes32 private constant REPORT_TYPE = keccak256(
        "Report(address site,uint256 timeS,uint256 socBps,uint256 availableWh,uint256 headroomWh,"
        "int256 exportedWh,int256 recentWh,int256 surplusWh)"
    );

    /// @notice Submits up to 100 reports that their sites signed. Only the aggregator may call.
    /// @dev A signature cannot be replayed: the domain names this chain and contract, and `timeS`
    /// is the nonce, since each of a site's reports must be later than its last.
    /// @param sites Whose reports they are.
    /// @param reports One packed report for each site.
    /// @param signatures Each site's EIP-712 signature of its `Report`, as r, s and v, end to end.
    function reportSigned(
        address[] calldata sites,
        uint256[] calldata reports,
        bytes calldata signatures
    ) external onlyAggregator {
        _checkLengths(sites.length, reports.length);
        if (signatures.length != SIGNATURE_BYTES * sites.length) {
            revert SignaturesMissing(sites.length, signatures.length);
        }

        for (uint256 i = 0; i < sites.length; ++i) {
            Message memory message = _unpack(sites[i], reports[i]);
            uint256 start = SIGNATURE_BYTES * i;
            bool signed = _isSigned(message, signatures[start:start + SIGNATURE_BYTES]);
            _note(message, i, signed ? _submit(message) : Fault.BadSignature);
        }
    }

    /// @notice Submits up to 100 reports on the caller's word. Only a relay may call.
    /// @param sites Whose reports they are.
    /// @param reports One packed report for each site.
    function reportRelayed(address[] calldata sites, uint256[] calldata reports)
        external
        onlyRelay
    {
        _checkLengths(sites.length, reports.length);

        for (uint256 i = 0; i < sites.length; ++i) {
            Message memory message = _unpack(sites[i], reports[i]);
            _note(message, i, _submit(message));
        }
    }

    /// @dev Records a report and emits `Reported`, or changes nothing and returns why not.
    /// A bad report that came alone reverts instead.
    function _accept(
        address account,
        uint256 timeS,
        uint256 socBps,
        uint256 availableWh,
        uint256 headroomWh,
        int256 exportedWh,
        int256 recentWh,
        int256 surplusWh
    ) internal virtual returns (Fault);

    function _submit(Message memory message) private returns (Fault) {
        return _accept(
            message.site,
            message.timeS,
            message.socBps,
            message.availableWh,
            message.headroomWh,
            message.exportedWh,
            message.recentWh,
            message.surplusWh
        );
    }

    function _note(Message memory message, uint256 position, Fault fault) private {
        if (fault != Fault.None) emit ReportSkipped(message.site, message.timeS, position, fault);
    }

    function _isSigned(Message memory message, bytes calldata signature)
        private
        view
        returns (bool)
    {
        bytes32 digest = _hashTypedDataV4(keccak256(abi.encode(REPORT_TYPE, message)));
        (address signer, ECDSA.RecoverError fault,) = ECDSA.tryRecoverCalldata(digest, signature);
        return fault == ECDSA.RecoverError.NoError && signer == message.site;
    }

    function _checkLengths(uint256 sites, uint256 reports) private pure {
        if (sites > MAX_BATCH) revert BatchTooLong(sites, MAX_BATCH);
        if (reports != sites) revert ReportsMissing(sites, reports);
    }

    /// @dev Each cast cuts one field out of the word.
    function _unpack(address site, uint256 word) private pure returns (Message memory) {
        return Message({
            site: site,
            timeS: uint48(word),
            socBps: uint16(word >> 48),
            availableWh: uint32(word >> 64),
            headroomWh: uint32(word >> 96),
            exportedWh: int32(uint32(word >> 128)),
            recentWh: int32(uint32(word >> 160)),
            surplusWh: int32(uint32(word >> 192))
        });
    }
}
