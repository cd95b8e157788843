using System.Collections;
using System.Collections.Immutable;
using System.Globalization;
using System.Net;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Finds what the product sends between processes, makes an example of it, and spells out what an example holds.</summary>
internal sealed class WireTypes
{
    private const int Deepest = 5;
    private const BindingFlags Own = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly;

    /// <summary>No two values of an example are equal, so that two fields that change places are noticed.</summary>
    private int last;

    public static Type[] Product { get; } =
    [
        .. PublicApi.Packages.Values.Append(typeof(Silo.SiloHost).Assembly).SelectMany(assembly => assembly.GetTypes())
            .Where(type => type.Namespace?.StartsWith("OrleansOverlay", StringComparison.Ordinal) == true).OrderBy(type => type.FullName),
    ];

    public static Type[] All { get; } =
        [.. Product.Where(type => type.IsDefined(typeof(GenerateSerializerAttribute), inherit: false))];

    public static string? AliasOf(MemberInfo member) => member.GetCustomAttributes<AliasAttribute>(inherit: false).FirstOrDefault()?.Alias;

    public static object Example(Type type) => new WireTypes().Make(Closed(type), 0)!;

    /// <summary>A line for each value that is not its type's default, so that a field which is added later adds none.</summary>
    public static IEnumerable<string> Describe(object? value, string path = "") => value switch
    {
        null => [],
        string or SiloAddress => [$"{path}={value}"],
        Exception error => [$"{path}={error.GetType().Name}"],
        byte[] bytes => [$"{path}={Convert.ToHexString(bytes)}"],
        IEnumerable items => items.Cast<object?>().SelectMany((item, index) => Describe(item, $"{path}[{index}]")),
        _ when IsOurs(value.GetType()) || value is ITuple || Definition(value.GetType()) == typeof(KeyValuePair<,>) =>
            FieldsOf(value.GetType()).SelectMany(field => Describe(field.GetValue(value), $"{path}.{field.Name.Split('>')[0].Trim('<')}")),
        _ when value.Equals(RuntimeHelpers.GetUninitializedObject(value.GetType())) => [],
        _ => [string.Create(CultureInfo.InvariantCulture, $"{path}={value}")],
    };

    /// <summary>A round travels packed inside another type, and so has no alias or sample of its own.</summary>
    private static bool IsOurs(Type type) => All.Contains(Definition(type)) || type == typeof(Round);

    private static Type Definition(Type type) => type.IsGenericType ? type.GetGenericTypeDefinition() : type;

    private static Type Closed(Type type) => type.IsGenericTypeDefinition
        ? type.MakeGenericType(All.First(argument =>
            argument is { IsGenericType: false, IsValueType: true } or { IsSealed: true, IsGenericType: false }
            && Fits(type, argument)))
        : type;

    private static bool Fits(Type definition, Type argument)
    {
        try
        {
            return definition.MakeGenericType(argument) is not null;
        }
        catch (ArgumentException)
        {
            return false;
        }
    }

    /// <summary>A wire type's other fields are caches.</summary>
    private static IEnumerable<FieldInfo> FieldsOf(Type? type) =>
        type is null ? [] : FieldsOf(type.BaseType).Concat(type.GetFields(Own).Where(
        field => field.Name.EndsWith("k__BackingField", StringComparison.Ordinal) || field.IsDefined(typeof(IdAttribute))
            || !IsOurs(type)));

    private object? Make(Type type, int depth)
    {
        var (number, arguments) = (++last, type.GenericTypeArguments);
        if (Nullable.GetUnderlyingType(type) is { } underlying)
        {
            return Make(underlying, depth);
        }

        if (type.IsArray || (type.IsGenericType && type.IsAssignableTo(typeof(IEnumerable))))
        {
            return Collection(type, depth);
        }

        return type switch
        {
            { IsEnum: true } => Enum.GetValues(type).GetValue(Math.Min(1, Enum.GetValues(type).Length - 1)),
            { IsPrimitive: true } => Convert.ChangeType(1 + (number % 120), type, CultureInfo.InvariantCulture),
            _ when type == typeof(string) => $"é{number}",
            _ when type == typeof(UInt128) => UInt128.MaxValue - (uint)number,
            _ when type == typeof(TimeSpan) => TimeSpan.FromSeconds(number),
            _ when type == typeof(SiloAddress) => SiloAddress.New(IPAddress.Loopback, number, number),
            _ when type.IsAssignableTo(typeof(Exception)) => Activator.CreateInstance(type, nonPublic: true),
            _ when depth > Deepest && !type.IsValueType => null,
            { IsAbstract: true } => All.Where(one => one is { IsAbstract: false, IsGenericType: false } && one.IsAssignableTo(type))
                .MinBy(one => FieldsOf(one).Count()) is { } simplest ? Make(simplest, depth) : null,
            _ when IsOurs(type) || (arguments.Length > 0 && type.IsAssignableTo(typeof(ITuple))) => Filled(type, depth),
            _ => type.IsValueType ? Activator.CreateInstance(type) : null,
        };
    }

    private object Filled(Type type, int depth)
    {
        var example = RuntimeHelpers.GetUninitializedObject(type);
        foreach (var field in FieldsOf(type))
        {
            field.SetValue(example, Make(field.FieldType, depth + 1));
        }

        return example;
    }

    private object? Collection(Type type, int depth)
    {
        if (type.GenericTypeArguments is [var key, var value])
        {
            var dictionary = (IDictionary)Activator.CreateInstance(typeof(Dictionary<,>).MakeGenericType(key, value))!;
            dictionary[Make(key, depth)!] = Make(value, depth);
            return type.IsInstanceOfType(dictionary) ? dictionary : Activator.CreateInstance(type, dictionary);
        }

        var element = type.GetElementType() ?? type.GenericTypeArguments[0];
        var array = Array.CreateInstance(element, 1);
        array.SetValue(Make(element, depth), 0);
        if (Definition(type) == typeof(ImmutableList<>))
        {
            return type.GetMethod("AddRange")!.Invoke(type.GetField("Empty")!.GetValue(null), [array]);
        }

        return type.IsInstanceOfType(array) ? array : Activator.CreateInstance(type, array);
    }
}
