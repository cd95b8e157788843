namespace OrleansOverlay.Protocols.Hosting;

/// <summary>A host's copy of the registry, while it is a keeper. With a data folder, nothing is acknowledged before it is synced.</summary>
internal sealed class RegistryBackup(Func<Registry> create, RegistryFile? file)
{
    private Registry? registry;
    private Registry? incoming;
    private RegistryPage[] outgoing = [];

    public StepId? Reached => registry?.Reached;

    public StoredRegistry? Stored => file?.Describe();

    public Task Apply(StepRecord record, HostId self)
    {
        if (record.Keepers is { } keepers)
        {
            var isKeeper = Array.Exists(keepers, keeper => keeper.Host == self);
            Invariant.Holds(!isKeeper || registry is not null, "a keeper has the whole registry before its epoch opens");
            (registry, incoming, outgoing) = (isKeeper ? registry : null, null, []);
        }

        var expired = registry?.Apply(record.Id, record.State.Totals, record.Changes) ?? [];
        return file?.Record(record, registry, expired) ?? Task.CompletedTask;
    }

    public Task Apply(Renewals renewals)
    {
        Invariant.Holds(registry is not null, "renewals go to keepers only");
        registry.Apply(renewals);
        return file?.Record(renewals, registry) ?? Task.CompletedTask;
    }

    public RegistryPage Read(int page)
    {
        if (page == 0)
        {
            outgoing = (registry ?? ReadFile()).Pages();
        }

        return outgoing[page];
    }

    /// <summary>The registry that was here stands until the last page, so a copy that is cut short loses nothing.</summary>
    public Task Write(RegistryPage page)
    {
        incoming = page.Number == 0 ? create() : incoming;
        Invariant.Holds(incoming is not null, "a registry's pages come in order");
        incoming.Apply(page.Reached, page.Totals, page.Contents);
        if (page.More)
        {
            return Task.CompletedTask;
        }

        (registry, incoming) = (incoming, null);
        return file?.Replace(registry) ?? Task.CompletedTask;
    }

    private Registry ReadFile()
    {
        Invariant.Holds(file is not null, "only a host that reported a registry is asked for it");
        var stored = create();
        file.ReadInto(stored);
        return stored;
    }
}
