using System.Collections.Concurrent;
using System.Reflection;
using System.Text;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Serialization;
using OrleansOverlay.Protocols.Hosting;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

/// <summary>
/// Store hosts on real threads, with no overlay: a test makes the claims, through the members that programs use. Every call passes
/// through the Orleans serializer.
/// </summary>
internal sealed class Rig : IDisposable
{
    private static readonly Serializer Serializer = new ServiceCollection()
        .AddSerializer(builder => builder.AddAssembly(typeof(StoreHost).Assembly)).BuildServiceProvider().GetRequiredService<Serializer>();

    private readonly Dictionary<HostId, (StoreHost Host, IStoreHost Proxy, MemoryBudget Budget)> hosts = [];
    private readonly int copies;
    private HostId[] live = [];
    private int censuses;

    public Rig(int count, int copies = 3, long budget = long.MaxValue, string kind = "dex")
    {
        (this.copies, Protocol) = (copies, Blueprint.Parse(kind).CreateProtocol());
        foreach (var id in Enumerable.Range(1, count).Select(Host))
        {
            var memory = new MemoryBudget(budget);
            var host = new StoreHost(id, Protocol, peer => this[peer], memory, TimeProvider.System, copies);
            var proxy = DispatchProxy.Create<IStoreHost, Line>();
            ((Line)proxy).Ends = (this, host);
            hosts[id] = (host, proxy, memory);
        }

        Custody = NewCustody(brandNew: true);
        Client = NewClient();
    }

    public Protocol Protocol { get; }

    public KeyCustody Custody { get; set; }

    public StoreClient Client { get; }

    public ConcurrentQueue<Call> Calls { get; } = [];

    /// <summary>Runs before each call is delivered. It may delay the call, or fail it.</summary>
    public Func<Call, Task> Before { get; set; } = _ => Task.CompletedTask;

    /// <summary>The same, for each reply.</summary>
    public Func<Call, Task> After { get; set; } = _ => Task.CompletedTask;

    public static CancellationToken Token => TestContext.Current.CancellationToken;

    public IStoreHost this[HostId id] => hosts[id].Proxy;

    public static HostId Host(int number) => new((uint)number);

    public static byte[] Bytes(string text) => Encoding.UTF8.GetBytes(text);

    /// <summary>Equal arcs of the ring, one for each host named.</summary>
    public static Claim[] Arcs(params int[] owners)
    {
        return [.. owners.Select((owner, index) =>
            new Claim(KeyRange.Arc(Start(index), Start(index + 1))[0], new NodeId(Host(owner), index + 1)))];

        ulong Start(int index) => ulong.MaxValue / (ulong)owners.Length * (ulong)(index % owners.Length);
    }

    public static async Task<Refusal> RefusalOf(Func<Task> call) => (await Assert.ThrowsAsync<OverlayException>(call)).Refusal;

    public StoreHost Inside(int host) => hosts[Host(host)].Host;

    public MemoryBudget BudgetOf(int host) => hosts[Host(host)].Budget;

    public KeyCustody NewCustody(bool brandNew) => new(id => this[id], TimeProvider.System, brandNew, copies);

    public StoreClient NewClient(StoreClientOptions? options = null) =>
        new(Protocol, id => this[id], () => Task.FromResult<IReadOnlyList<HostId>>(live), TimeProvider.System, new Random(), options);

    /// <param name="members">The live hosts; all of them if null.</param>
    public Task Census(Claim[] claims, int[]? members = null)
    {
        live = members is null ? [.. hosts.Keys] : [.. members.Select(Host)];
        censuses++;
        var infos = Array.ConvertAll(live, id => new HostInfo(id, $"{id}", "one"));
        return Custody.Census(new Layout(new Epoch(censuses, censuses), infos, live[0]), claims);
    }

    public Task<WriteResult> Put(string key, string value, long? ifVersion = null) =>
        Client.Put(key, Bytes(value), ifVersion, Token).AsTask();

    public async Task<string?> Get(string key) => await Client.Get(key, Token) is { } found ? Encoding.UTF8.GetString(found.Value) : null;

    /// <summary>Puts the keys k0, k1, ….</summary>
    public Task Fill(int keys, int valueBytes = 8) =>
        Client.PutMany(
            Enumerable.Range(0, keys).Select(index => KeyValuePair.Create($"k{index}", new byte[valueBytes])).ToAsyncEnumerable(), Token);

    public string KeyIn(KeyRange range) =>
        Enumerable.Range(0, int.MaxValue).Select(index => $"k{index}").First(key => range.Contains(Protocol.Locate(key)));

    public List<T> Sent<T>() => [.. Calls.SelectMany(call => call.Arguments.Append(call.Message)).OfType<T>()];

    public void Dispose() => hosts.Values.ToList().ForEach(host => host.Host.Fence());

    private static T Copy<T>(T value) => Serializer.Deserialize<T>(Serializer.SerializeToArray(value))!;

    internal sealed record Call(int Host, string Method, object?[] Arguments)
    {
        /// <summary>The round or the request that one store sends another.</summary>
        public object? Message => Arguments is [Shipment { Parcel: { } parcel }] ? parcel.Round ?? (object?)parcel.Request : null;
    }

    [System.Diagnostics.CodeAnalysis.SuppressMessage("Performance", "CA1852", Justification = "DispatchProxy derives from it at run time.")]
    internal class Line : DispatchProxy
    {
        private readonly TaskFactory turns = new(new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler);

        public (Rig Rig, StoreHost Host) Ends { get; set; }

        protected override object? Invoke(MethodInfo? targetMethod, object?[]? args)
        {
            var type = targetMethod!.ReturnType;
            var reply = typeof(Line).GetMethod(nameof(Send), BindingFlags.NonPublic | BindingFlags.Instance)!
                .MakeGenericMethod(type.GenericTypeArguments.FirstOrDefault(typeof(bool))).Invoke(this, [targetMethod, args]);
            return type.IsValueType ? Activator.CreateInstance(type, reply) : reply;
        }

        private async Task<T> Send<T>(MethodInfo method, object?[] arguments)
        {
            var call = new Call((int)Ends.Host.Id.Value, method.Name, Array.ConvertAll(arguments, Copy));
            Ends.Rig.Calls.Enqueue(call);
            await Ends.Rig.Before(call);
            var returned = await turns.StartNew(
                () => method.Invoke(Ends.Host, BindingFlags.DoNotWrapExceptions, null, call.Arguments, null));
            var task = returned is ValueTask<T> pending ? pending.AsTask() : (Task)returned!;
            await task;
            await Ends.Rig.After(call);
            return task is Task<T> result ? Copy(await result) : default!;
        }
    }
}
