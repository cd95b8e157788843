namespace OrleansOverlay.Protocols.Hosting;

/// <summary>The calls that make steps atomic. Like the others, each is made at most once, and is refused in any other epoch.</summary>
[Alias("overlay.IStepHost")]
internal interface IStepHost : IOverlayHost
{
    /// <summary>Adopts an epoch, and then reports. No commit of an earlier epoch can be recorded here after the report.</summary>
    [Alias("Fence")]
    Task<FenceReport> Fence(Layout layout);

    [Alias("LastCommit")]
    Task<StepRecord> LastCommit(Epoch epoch);

    /// <summary>Records a commit, and lets what is open here stand. The commit that opens an epoch undoes it.</summary>
    /// <param name="withClaims">Whether the answer is to name the ranges that this host's nodes took on.</param>
    [Alias("Commit"), ResponseTimeout("00:03:00")]
    Task<Settlement> Commit(Epoch epoch, StepRecord record, bool withClaims);

    /// <summary>Up to <see cref="ViewPage.MaxNodes"/> of the nodes that the last commit left on this host.</summary>
    [Alias("Names")]
    Task<Identity[]> Names(Epoch epoch, int skip);

    /// <summary>A page of this host's registry, or of the one on its disk if it has had none since it started.</summary>
    [Alias("ReadRegistry")]
    Task<RegistryPage> ReadRegistry(Epoch epoch, int page);

    [Alias("WriteRegistry")]
    Task WriteRegistry(Epoch epoch, RegistryPage page);

    /// <summary>It does not wait for the step under way.</summary>
    [Alias("Renew")]
    Task Renew(Epoch epoch, Renewals renewals);

    /// <summary>Discards the supervisor that runs here, for another host to take over.</summary>
    /// <returns>Its state; null if none has started.</returns>
    [Alias("ReleaseSupervisor")]
    Task<ActorState?> ReleaseSupervisor(Epoch epoch);
}
