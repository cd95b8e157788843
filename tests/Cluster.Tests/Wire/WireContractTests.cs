using System.Reflection;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Serialization;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// What this version of the protocol sends and answers. A line of the two files changes only when the oldest version is raised.
/// </summary>
public sealed class WireContractTests : IDisposable
{
    private const string AddVariable = "OVERLAY_ADD_WIRE_SAMPLES";

    private readonly ServiceProvider services = new ServiceCollection()
        .AddSerializer(serializer => serializer.AddAssembly(typeof(Silo.SiloHost).Assembly)).BuildServiceProvider();

    private Serializer Serializer => services.GetRequiredService<Serializer>();

    public void Dispose() => services.Dispose();

    [Fact]
    public void Every_wire_type_has_an_alias_and_a_sample()
    {
        Assert.Empty(WireTypes.All.Where(type => WireTypes.AliasOf(type) is null).Select(type => type.FullName));

        var sampled = Lines("samples.tsv").Select(line => line.Split('\t')[0]).ToHashSet();
        AddOrFail(
            "samples.tsv", WireTypes.All.Where(type => !type.IsAbstract && !sampled.Contains(WireTypes.AliasOf(type)!)).Select(Sample));
    }

    [Fact]
    public void Every_sample_is_read_with_the_values_that_it_was_written_with() => Assert.All(Lines("samples.tsv"), line =>
    {
        var (alias, bytes, values) = line.Split('\t') is [var name, var base64, .. var rest] ? (name, base64, rest) : default;
        var read = Serializer.Deserialize<object>(Convert.FromBase64String(bytes))!;

        Assert.Equal(alias, WireTypes.AliasOf(read.GetType()));
        Assert.Empty(values.Except(WireTypes.Describe(read)));
    });

    [Fact]
    public void Every_call_between_processes_keeps_its_names_and_its_arguments()
    {
        var interfaces = WireTypes.Product.Where(type => type.IsInterface && WireTypes.AliasOf(type) is not null);
        List<string> now =
        [
            .. WireTypes.Product.Where(type => !type.IsAbstract && type.IsAssignableTo(typeof(Grain)))
                .Select(grain => $"grain {grain.GetCustomAttribute<GrainTypeAttribute>()?.GetGrainType(services, grain)}"),
            .. interfaces.SelectMany(type => type.GetMethods(), (type, method) =>
                $"{WireTypes.AliasOf(type)}/{WireTypes.AliasOf(method)}"
                + $"({string.Join(", ", method.GetParameters().Select(parameter => NameOf(parameter.ParameterType)))}) "
                + NameOf(method.ReturnType)),
        ];

        Assert.DoesNotContain(now, line => line == "grain " || line.Contains("/(", StringComparison.Ordinal));
        Assert.Empty(Lines("calls.txt").Except(now));
        AddOrFail("calls.txt", now.Except(Lines("calls.txt")));
    }

    private static string NameOf(Type type) => type switch
    {
        { IsArray: true } => $"{NameOf(type.GetElementType()!)}[]",
        { IsGenericType: true } => $"{type.Name.Split('`')[0]}<{string.Join(", ", type.GenericTypeArguments.Select(NameOf))}>",
        _ => WireTypes.AliasOf(type) ?? type.Name,
    };

    private static string PathOf(string file) => Path.Combine(PublicApi.Checkout, "tests", "Cluster.Tests", "Wire", file);

    private static string[] Lines(string file) => File.ReadAllLines(PathOf(file));

    private static void AddOrFail(string file, IEnumerable<string> missing)
    {
        var lines = missing.Order(StringComparer.Ordinal).ToList();
        if (Environment.GetEnvironmentVariable(AddVariable) is not null)
        {
            File.AppendAllLines(PathOf(file), lines);
        }
        else
        {
            Assert.True(lines.Count == 0, $"{file} lacks {lines.FirstOrDefault()?.Split('\t')[0]}; add it with {AddVariable}=1");
        }
    }

    /// <summary>The values are those that come back, since a type may have fields that it does not send.</summary>
    private string Sample(Type type)
    {
        var bytes = Serializer.SerializeToArray(WireTypes.Example(type));
        return string.Join(
            '\t', [WireTypes.AliasOf(type), Convert.ToBase64String(bytes), .. WireTypes.Describe(Serializer.Deserialize<object>(bytes))]);
    }
}
