using System.Collections.Concurrent;
using System.Reflection;
using System.Text;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Serialization;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

/// <summary>Stores on real threads, with no overlay. Every call passes through the Orleans serializer.</summary>
internal sealed class Rig : IDisposable
{
    private static readonly Serializer Serializer = new ServiceCollection()
        .AddSerializer(builder => builder.AddAssembly(typeof(KeyStore).Assembly)).BuildServiceProvider().GetRequiredService<Serializer>();

    private readonly Dictionary<HostId, Silo> silos = [];
    private HostId[] live = [];
    private int views;

    private Rig(int count, SpaceInfo space, long budget, int partitions)
    {
        Space = space;
        foreach (var id in Enumerable.Range(1, count).Select(Host))
        {
            var memory = new MemoryBudget(budget);
            var settings = DirectStores.Settings(id, memory, TimeProvider.System) with { Partitions = partitions };
            var store = new KeyStore(settings, Reach<IStorePeer>, TimeProvider.System, new Random(1));
            silos[id] = new Silo(store, memory, new TaskFactory(new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler));
        }

        Client = NewClient();
    }

    public SpaceInfo Space { get; }

    public StoreClient Client { get; }

    public ConcurrentQueue<Call> Calls { get; } = [];

    /// <summary>Runs before each call is delivered. It may delay the call, or fail it.</summary>
    public Func<Call, Task> Before { get; set; } = _ => Task.CompletedTask;

    /// <summary>The same, for each reply.</summary>
    public Func<Call, Task> After { get; set; } = _ => Task.CompletedTask;

    public static CancellationToken Token => TestContext.Current.CancellationToken;

    private IEnumerable<int> Live => live.Select(host => (int)host.Value);

    public IKeyServer this[HostId id] => Reach<IKeyServer>(id);

    public static HostId Host(int number) => new((uint)number);

    public static byte[] Bytes(string text) => Encoding.UTF8.GetBytes(text);

    /// <param name="members">The silos that run at first; all of them if null.</param>
    public static async Task<Rig> Start(int count, long budget = long.MaxValue, int partitions = 1, int[]? members = null)
    {
        var rig = new Rig(count, new SpaceInfo(1, "default", SpaceKind.Hashed, StoreLimits.DefaultCopies), budget, partitions);
        await rig.See(members ?? [.. Enumerable.Range(1, count)]);
        await rig.Client.Amend(new CreateSpace(rig.Space), Token);
        await rig.Rest();
        return rig;
    }

    public static async Task<Refusal> RefusalOf(Func<Task> call) => (await Assert.ThrowsAsync<OverlayException>(call)).Refusal;

    public KeyStore Inside(int host) => silos[Host(host)].Store;

    public Partition CopyOf(string key, int host) => Inside(host).Space(Space.Id).PartitionOf(Space.Locate(key));

    /// <summary>Waits until some silo serves the key.</summary>
    public int PrimaryOf(string key)
    {
        var primary = 0;
        Assert.True(SpinWait.SpinUntil(IsServed, TimeSpan.FromMinutes(1)));
        return primary;

        bool IsServed()
        {
            primary = Live.FirstOrDefault(host => CopyOf(key, host).State == PartitionState.Primary);
            return primary > 0;
        }
    }

    public int BackupOf(string key) => Live.First(host => CopyOf(key, host).State == PartitionState.Backup);

    public MemoryBudget BudgetOf(int host) => silos[Host(host)].Budget;

    public Task Close(int host) => InTurn(Host(host), store => store.Dispose());

    public StoreClient NewClient(StoreClientOptions? options = null) =>
        new(Space, (id, _) => this[id], () => Task.FromResult<IReadOnlyList<HostId>>(live), TimeProvider.System, new Random(), options);

    /// <summary>Shows these stores a membership that lists only them.</summary>
    public Task See(params int[] members)
    {
        live = [.. members.Select(Host)];
        var view = new View(++views, live, []);
        return OnEach(store => store.See(view));
    }

    /// <summary>Has a silo hand its partitions over, as when it stops. It goes on answering.</summary>
    public Task HandOver(int host) => silos[Host(host)].Turns.StartNew(() => Inside(host).Departure.Begin(default, Token)).Unwrap();

    public async Task Rest()
    {
        var client = NewClient();
        while (!(await client.Status(Token)).Settled)
        {
            await Task.Delay(5, Token);
        }
    }

    public Task<WriteResult> Put(string key, string value, long? ifVersion = null) =>
        Client.Put(key, Bytes(value), ifVersion, Token).AsTask();

    public async Task<string?> Get(string key) => await Client.Get(key, Token) is { } found ? Encoding.UTF8.GetString(found.Value) : null;

    /// <summary>Puts the keys k0, k1, ….</summary>
    public Task Fill(int keys, int valueBytes = 8) =>
        Client.PutMany(
            Enumerable.Range(0, keys).Select(index => KeyValuePair.Create($"k{index}", new byte[valueBytes])).ToAsyncEnumerable(), Token);

    public List<T> Sent<T>() => [.. Calls.SelectMany(call => call.Arguments).OfType<T>()];

    public void Dispose() => silos.Values.ToList().ForEach(silo => silo.Store.Stop());

    private Task InTurn(HostId host, Action<KeyStore> work) => silos[host].Turns.StartNew(() => work(silos[host].Store));

    private Task OnEach(Action<KeyStore> work) => Task.WhenAll(live.Select(host => InTurn(host, work)));

    private T Reach<T>(HostId host)
    {
        var proxy = DispatchProxy.Create<T, Line>();
        var silo = silos[host];
        ((Line)(object)proxy!).Ends = (this, silo, silo.Store is T ? silo.Store : new SpaceServer(silo.Store, Space.Id));
        return proxy;
    }

    private static T Copy<T>(T value) => Serializer.Deserialize<T>(Serializer.SerializeToArray(value))!;

    internal sealed record Call(int Host, string Method, object?[] Arguments)
    {
        /// <summary>The rounds that one store sends another.</summary>
        public Round[] Rounds => Arguments is [Replication replication] ? replication.Rounds : [];
    }

    internal sealed record Silo(KeyStore Store, MemoryBudget Budget, TaskFactory Turns);

    [System.Diagnostics.CodeAnalysis.SuppressMessage("Performance", "CA1852", Justification = "DispatchProxy derives from it at run time.")]
    internal class Line : DispatchProxy
    {
        public (Rig Rig, Silo Silo, object Target) Ends { get; set; }

        protected override object? Invoke(MethodInfo? targetMethod, object?[]? args)
        {
            var type = targetMethod!.ReturnType;
            var reply = typeof(Line).GetMethod(nameof(Send), BindingFlags.NonPublic | BindingFlags.Instance)!
                .MakeGenericMethod(type.GenericTypeArguments.FirstOrDefault(typeof(bool))).Invoke(this, [targetMethod, args]);
            return type.IsValueType ? Activator.CreateInstance(type, reply) : reply;
        }

        private async Task<T> Send<T>(MethodInfo method, object?[] arguments)
        {
            var call = new Call((int)Ends.Silo.Store.Id.Value, method.Name, Array.ConvertAll(arguments, Copy));
            Ends.Rig.Calls.Enqueue(call);
            await Ends.Rig.Before(call);
            var returned = await Ends.Silo.Turns.StartNew(
                () => method.Invoke(Ends.Target, BindingFlags.DoNotWrapExceptions, null, call.Arguments, null));
            var task = returned is ValueTask<T> pending ? pending.AsTask() : (Task)returned!;
            await task;
            await Ends.Rig.After(call);
            return task is Task<T> result ? Copy(await result) : default!;
        }
    }
}
